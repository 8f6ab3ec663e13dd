"""The fast way through a list of outages: `WIDTH` at a time, on the intact grid's factors."""

from typing import NamedTuple

import numpy as np

from ..arrays import Ints
from ..controls.sensors import Sensors, is_due, sensor_value
from ..kernel import inner_kernel, kernel
from ..powerflow.equipment import Equipment
from ..simd import WIDTH, as_int, bits, lesser, load, load_pair, spread, where
from .batch import IntactGrid, LaneEquations, OutageBatch
from .broyden import iterate
from .compensation import IntactFactors, LowRankTerms
from .lane_devices import lane_voltage
from .report import report
from .results import ISLANDED, WHOLE, MonitoredFlows, OutageLimits, OutageResults
from .topology import Graph, Search
from .trip import reset, trip

# Far from the intact state there are other, low-voltage solutions. Newton's method is left to choose.
_DEEPEST_SAG = 0.7


class Trips(NamedTuple):
    """The live elements that each component takes out: `element[start[c] : start[c + 1]]`."""

    start: Ints
    element: Ints


@inner_kernel
def _gather(trips: Trips, components: Ints, elements: Ints) -> int:
    """List the distinct elements of some components, and return how many there are."""
    count = 0
    for j in range(len(components)):
        for entry in range(trips.start[components[j]], trips.start[components[j] + 1]):
            place, elements[count] = 0, trips.element[entry]
            while elements[place] != elements[count]:
                place += 1
            count += place == count
    return count


@inner_kernel
def _sagging(intact: IntactGrid, batch: OutageBatch) -> int:
    lowest = spread(0.0)
    for i in range(len(intact.voltage)):
        e, f = load_pair(batch.voltage, i)
        squared, before = e * e + f * f, intact.voltage[i].real ** 2 + intact.voltage[i].imag ** 2
        lowest = lesser(lowest, where(squared > 0.0, squared - _DEEPEST_SAG**2 * before, 0.0))
    return bits(lowest < 0.0)


@inner_kernel
def _unheld_islands(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations) -> int:
    """The lanes with a new island whose reference bus holds no voltage, so that perhaps none does."""
    lanes = 0
    for k in range(batch.sizes[0]):
        i = batch.row_buses[k]
        if intact.in_main[i] and i != intact.reference:
            lanes |= batch.is_reference[i] & bits(load(rows.q_row, i) > 0.0)
    return lanes


@inner_kernel
def _devices_due(intact: IntactGrid, sensors: Sensors, batch: OutageBatch, solved: int) -> int:
    due = 0
    for d in range(len(sensors.near)):
        for lane in range(WIDTH):
            if (solved & ~due) >> lane & 1 and (
                sensors.branch[d] < 0 or not batch.out[sensors.branch[d]] >> lane & 1
            ):
                near, far = (
                    lane_voltage(batch, lane, sensors.near[d]),
                    lane_voltage(batch, lane, sensors.far[d]),
                )
                due |= is_due(sensors, d, sensor_value(sensors, d, intact.branch_y, near, far)) << lane
    return due


@kernel
def solve_in_lanes(
    intact: IntactGrid, equipment: Equipment, graph: Graph, factors: IntactFactors, limits: OutageLimits, watched: MonitoredFlows,
    sensors: Sensors,
    batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms, search: Search,
    trips: Trips, events: Ints, chosen: Ints, tolerance: float, results: OutageResults,
) -> None:  # fmt: skip
    """Solve the `chosen` rows of `events`, which is (outages, components). Those that fail, or in which a
    stepped device is due to move, stay PENDING.
    """
    elements = np.empty(len(trips.element) + 1, np.int64)
    for first in range(0, len(chosen), WIDTH):
        outages = chosen[first : first + WIDTH]
        reset(intact, batch, rows, terms)
        active = parted = as_int(0)
        for lane in range(len(outages)):
            lost = elements[: _gather(trips, events[outages[lane]], elements)]
            ready, splits = trip(intact, equipment, graph, factors, batch, rows, terms, search, lane, lost)
            active, parted = active | ready << lane, parted | splits << lane
        solved = iterate(intact, factors, batch, rows, terms, active, tolerance) & ~_sagging(intact, batch)
        solved &= ~_devices_due(intact, sensors, batch, solved) & ~_unheld_islands(intact, batch, rows)
        report(intact, limits, watched, graph, search, batch, outages, solved, results)
        for lane in range(len(outages)):
            if solved >> lane & 1:
                results.status[outages[lane]] = ISLANDED if parted >> lane & 1 else WHOLE
