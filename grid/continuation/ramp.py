"""How the schedule moves with the distance along a path. Per unit, buses in solver order."""

from typing import NamedTuple

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel
from ..powerflow.distributed_slack import range_end
from ..powerflow.equations import Equations
from ..powerflow.state import NewtonWorkspace, SolverState
from ..powerflow.zip_loads import extra_fraction


class MeritOrder(NamedTuple):
    """Blocks of output that are loaded as a price rises. Each group of units has its own run of rows."""

    first_block: Ints  # (groups + 1,)
    unit: Ints  # (blocks,)
    low: Floats  # the prices between which a block is being loaded
    high: Floats
    width: Floats  # its output for each unit of price
    first_knot: Ints  # (groups + 1,)
    price: Floats  # (knots,) rising
    supplied: Floats  # (knots,) the group's added output at that price


class Ramp(NamedTuple):
    """Rates are for one unit of distance."""

    injection: Complexes  # (n,) all but the units'; at a bus with a ZIP load, it is a change of that load
    gen_rate: Floats  # (gens,) of the units that move in a straight line
    merit: MeritOrder
    merit_rate: Floats  # (groups,) what each group's merit order is to supply
    end: float  # the distance at which the units have nothing left


class Schedule(NamedTuple):
    """The ramp at one distance."""

    equations: Equations  # with `injection`, `gen_p` and ZIP loads of its own, which are overwritten
    first_injection: Complexes  # those three at a distance of 0
    first_gen_p: Floats
    first_zip_load: Complexes
    gen_slope: Floats  # (gens,)
    direction: Floats  # (n, 2) the residual's derivative by the distance


@inner_kernel
def move_schedule(ramp: Ramp, distance: float, schedule: Schedule) -> None:
    injection, gen_p, slope = schedule.equations.injection, schedule.equations.gen_p, schedule.gen_slope
    for g in range(len(gen_p)):
        gen_p[g], slope[g] = distance * ramp.gen_rate[g], ramp.gen_rate[g]
    for group in range(len(ramp.merit_rate)):
        if ramp.merit_rate[group] > 0:
            _load_by_merit(ramp.merit, group, ramp.merit_rate[group], distance, gen_p, slope)
    for i in range(len(injection)):
        injection[i] = schedule.first_injection[i] + distance * ramp.injection[i]
    for g in range(len(gen_p)):
        injection[schedule.equations.gen_bus[g]] += gen_p[g]
        gen_p[g] += schedule.first_gen_p[g]
    loads = schedule.equations.zip_loads
    for j in range(len(loads.bus)):
        loads.load[j] = schedule.first_zip_load[j] - distance * ramp.injection[loads.bus[j]]


@inner_kernel
def _load_by_merit(
    merit: MeritOrder, group: int, rate: float, distance: float, added: Floats, slope: Floats
) -> None:
    """Between two knots the same blocks are marginal, so outputs are linear about the midpoint."""
    knot = merit.first_knot[group]
    while knot + 2 < merit.first_knot[group + 1] and merit.supplied[knot + 1] <= rate * distance:
        knot += 1
    price = (merit.price[knot] + merit.price[knot + 1]) / 2
    beyond = rate * distance - (merit.supplied[knot] + merit.supplied[knot + 1]) / 2
    steepness = (merit.price[knot + 1] - merit.price[knot]) / (
        merit.supplied[knot + 1] - merit.supplied[knot]
    )
    for block in range(merit.first_block[group], merit.first_block[group + 1]):
        g, low, high, width = merit.unit[block], merit.low[block], merit.high[block], merit.width[block]
        added[g] += width * (min(max(price, low), high) - low)
        if low < price < high:
            added[g] += width * steepness * beyond
            slope[g] += width * steepness * rate


@inner_kernel
def find_direction(ramp: Ramp, schedule: Schedule, state: SolverState, work: NewtonWorkspace) -> None:
    """After `mismatch`. Where the distributed slack holds a unit at 0 or Pmax, the others take its part."""
    equations, direction = schedule.equations, schedule.direction
    for i in range(len(direction)):
        direction[i, 0], direction[i, 1] = ramp.injection[i].real, ramp.injection[i].imag
    loads = equations.zip_loads
    for j in range(len(loads.bus)):
        for part in range(2):
            direction[loads.bus[j], part] *= 1 + extra_fraction(
                loads.coefficients[j, part], abs(state.voltage[loads.bus[j]])
            )
    for k in range(len(equations.reference)):
        passed_on = 0.0
        for g in range(len(equations.gen_p)):
            bus = equations.gen_bus[g]
            if equations.island[bus] != k:
                continue
            if range_end(equations, work.pickup, g) != 0:
                passed_on += schedule.gen_slope[g]
            else:
                direction[bus, 0] += schedule.gen_slope[g]
        if passed_on != 0:
            for i in range(len(direction)):
                if equations.island[i] == k:
                    direction[i, 0] += passed_on * work.weight[i]
