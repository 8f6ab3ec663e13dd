"""What many outages break once the grid carries a transfer, from an AC contingency analysis at that level."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ...grid.arrays import Floats, Ints
from ...grid.outages.results import ISLANDED, UNSOLVED, VOLTAGE_TOLERANCE_PU, Violations, monitored_flows
from ...grid.outages.solve import OutageSolver
from ...grid.powerflow.solution import PowerFlow
from ..components import Component
from ..point import OperatingPoint
from ..single_outages import INTACT, single_outages
from .transfer import TransferPlan

AT_LIMIT = 1e-6
Kind = Literal["thermal", "voltage", "overvoltage"]


class Broken(NamedTuple):
    """A limit that is exceeded."""

    kind: Kind
    row: int  # of the branch or the bus


class Reading(NamedTuple):
    value: float  # the loading, or the voltage
    excess: float  # in MW, or pu


Readings = dict[Broken, Reading]


class Screening(NamedTuple):
    """The emergency limits that are broken when the grid carries so much of a transfer. Outages go by a number."""

    level_mw: float
    intact: Readings
    after: dict[int, Readings]  # for each outage that breaks a limit, or takes one further past
    unsolved: list[int]
    islanding: list[int]

    def reading(self, outage: int, broken: Broken) -> Reading | None:
        """An outage that hardly moves a limit does not list it, so the intact grid's reading stands in."""
        return self.after.get(outage, {}).get(broken) or self.intact.get(broken)


def present_screening(point: OperatingPoint, limits: frozenset[str]) -> Screening:
    """With no transfer, and the point's components by their places. For `point.shared`."""
    outages = point.shared(single_outages)
    status = outages.results.status[:INTACT]
    return _screening(point.flow, 0.0, limits, np.arange(len(status)), status, outages.violations)


def screening_at(plan: TransferPlan, level_mw: float, outages: Mapping[int, Component]) -> Screening:
    """The intact grid must carry that much."""
    if not outages:
        return Screening(level_mw, {}, {}, [], [])
    flow = plan.carrying(level_mw)
    solver = OutageSolver(_tightened(flow), (each.elements for each in outages.values()), monitored_flows())
    results, violations, _ = solver.analyse(np.arange(len(outages))[:, None], deficits=False)
    return _screening(
        flow, level_mw, plan.transfer.limits, np.array(list(outages)), results.status, violations
    )


def could_limit(plan: TransferPlan, level_mw: float, outages: Mapping[int, Component]) -> set[int]:
    """The outages after which the transfer, if it is planned anew, may end under this level."""
    screening, giving = screening_at(plan, level_mw, outages), plan.policy.group >= 0
    # These and the islanding ones change the transfer itself, so it would not reach the state that was screened.
    at_source = (number for number, outage in outages.items() if giving[list(outage.gens)].any())
    return {*screening.after, *screening.unsolved, *screening.islanding, *at_source}


def broken_intact(flow: PowerFlow, limits: Collection[str], emergency: bool) -> Readings:
    """The normal or the emergency limits of these kinds that are broken with no outage."""
    loading = flow.emergency_loading if emergency else flow.loading * flow.network.branches.monitored
    values = np.concatenate([loading, np.abs(flow.voltage)])
    elements = np.flatnonzero(values > 0)
    return {
        broken: reading
        for _, broken, reading in _exceeded(flow, limits, emergency, elements, values[elements])
    }


def _screening(
    flow: PowerFlow,
    level_mw: float,
    limits: Collection[str],
    numbers: Ints,
    status: Ints,
    violations: Violations,
) -> Screening:
    after: dict[int, Readings] = defaultdict(dict)
    screened = violations.outage < len(numbers)
    outages = numbers[violations.outage[screened]].tolist()
    elements, values = violations.element[screened], violations.value[screened]
    for place, broken, reading in _exceeded(flow, limits, True, elements, values):
        after[outages[place]][broken] = reading
    return Screening(
        level_mw,
        broken_intact(flow, limits, emergency=True),
        dict(sorted(after.items())),
        numbers[status == UNSOLVED].tolist(),
        numbers[status == ISLANDED].tolist(),
    )


def _exceeded(
    flow: PowerFlow, limits: Collection[str], emergency: bool, elements: Ints, values: Floats
) -> list[tuple[int, Broken, Reading]]:
    """Of some loadings and voltages, those past a limit of these kinds, with their places. Buses follow the branches."""
    rating = flow.network.branches.monitored_rating(emergency)
    low, high = flow.network.buses.monitored_range(emergency)
    is_branch = elements < len(rating)
    rows, found = np.where(is_branch, elements, elements - len(rating)), []
    branches, buses = np.flatnonzero(is_branch), np.flatnonzero(~is_branch)
    kinds: dict[Kind, tuple[Ints, Floats]] = {
        "thermal": (branches, (values[branches] - 1) * rating[rows[branches]]),
        "voltage": (buses, low[rows[buses]] - values[buses]),
        "overvoltage": (buses, values[buses] - high[rows[buses]]),
    }
    for kind, (places, excess) in kinds.items():
        over = (excess > AT_LIMIT) & (kind in limits)
        columns = (
            column.tolist()
            for column in (places[over], rows[places[over]], values[places[over]], excess[over])
        )
        found += [
            (place, Broken(kind, row), Reading(value, by))
            for place, row, value, by in zip(*columns, strict=True)
        ]
    return found


def _tightened(flow: PowerFlow) -> PowerFlow:
    """The outage solver lets a voltage a hair past its limit go, which a transfer must not."""
    low, high = flow.network.buses.monitored_range(emergency=True)
    buses = replace(
        flow.network.buses,
        emergency_vm_min=low + VOLTAGE_TOLERANCE_PU,
        emergency_vm_max=high - VOLTAGE_TOLERANCE_PU,
    )
    return replace(flow, network=replace(flow.network, buses=buses))
