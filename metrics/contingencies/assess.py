"""N-1 contingency analysis: the violations after each single outage, by AC power flow."""

import numpy as np

from ...grid.arrays import Floats
from ...grid.outages.results import ISLANDED, NEW_VOLTAGES, STANDING_VOLTAGES, UNSOLVED, WHOLE, OutageResults
from ...grid.powerflow.solution import PowerFlow
from ..coverage import already_out_caveats, coverage_caveats
from ..point import OperatingPoint
from ..records import Skipped
from ..single_outages import INTACT, single_outages
from .result import Contingencies, Contingency

_STATUS = {WHOLE: "ok", ISLANDED: "islanded", UNSOLVED: "unsolved"}
_NOTICEABLE_MW = 1.0
_SHORTFALL_GROWTH = (
    1.1  # an existing capacity shortfall counts as a new violation once it grows by this factor
)


def assess_contingencies(point: OperatingPoint) -> Contingencies | Skipped:
    """Raises `NoSolution` where the intact grid has none."""
    if not point.components:
        return Skipped("no component is in service: list some, or give `kinds` under [contingencies]")
    flow, results = point.flow, point.shared(single_outages).results
    events = dict(
        zip((component.name for component in point.components), _events(flow, results), strict=False)
    )
    solved = {name: event for name, event in events.items() if event.status != "unsolved"}
    worst = max(solved, key=lambda name: solved[name].max_loading, default=None)
    unsolved, base_mva = len(events) - len(solved), point.network.base_mva
    loading = flow.emergency_loading
    vm, vm_range = (
        np.abs(flow.voltage),
        point.shared(single_outages).solver.voltage_range,
    )
    outside = np.maximum(vm_range[:, 0] - vm, vm - vm_range[:, 1]) * flow.energised
    return Contingencies(
        count=len(events),
        unsolved=unsolved,
        islanded=sum(event.status == "islanded" for event in solved.values()),
        violating=sum(event.new_violations > 0 for event in solved.values()),
        max_loading=solved[worst].max_loading if worst else np.nan,
        worst_event=worst if worst and solved[worst].worst_branch else None,
        worst_branch=solved[worst].worst_branch if worst else None,
        vm_min=float(np.fmin.reduce(results.vm_range[:INTACT, 0])),
        vm_max=float(np.fmax.reduce(results.vm_range[:INTACT, 1])),
        lost_load_mw=float(np.fmax.reduce(results.lost_load[:INTACT])) * base_mva,
        beyond_capacity_mw=float(np.fmax.reduce(results.beyond_capacity[:INTACT])) * base_mva,
        standing_overloads=_worst_first(point.network.names.branch.keys, loading, loading - 1),
        standing_voltages=_worst_first(point.network.names.bus.keys, vm, outside),
        events=events,
        caveats=(
            *_caveats(flow, unsolved, len(events)),
            *coverage_caveats(point.network),
            *already_out_caveats(point.network, point.components),
        ),
    )


def _events(flow: PowerFlow, results: OutageResults) -> list[Contingency]:
    names, base_mva = flow.network.names, flow.network.base_mva
    beyond_mw = results.beyond_capacity * base_mva
    newly_short = beyond_mw >= _SHORTFALL_GROWTH * beyond_mw[INTACT] + _NOTICEABLE_MW
    new_limit_violations, all_limit_violations = results.violations.T
    new = new_limit_violations + newly_short
    standing = all_limit_violations + (beyond_mw >= _NOTICEABLE_MW) - new
    branch_keys = (*names.branch.keys, None)
    lists: list[list[dict[str, float]]] = [[{} for _ in results.status] for _ in range(4)]
    places = np.nonzero(results.listed >= 0)
    for outage, kind, element, value in zip(
        *(column.tolist() for column in (*places[:2], results.listed[places], results.listed_value[places])),
        strict=True,
    ):
        keys = names.bus.keys if kind in (NEW_VOLTAGES, STANDING_VOLTAGES) else names.branch.keys
        lists[kind][outage][keys[element]] = value
    figures = (*results.vm_range.T, results.lost_load * base_mva, beyond_mw, new, standing)
    columns = (
        [_STATUS[status] for status in results.status.tolist()],
        results.max_loading.tolist(),
        [branch_keys[row] for row in results.worst_branch.tolist()],
        *(column.tolist() for column in figures),
        *lists,
    )
    return [Contingency(*row) for row in zip(*columns, strict=True)]


def _worst_first(keys: tuple[str, ...], values: Floats, excess: Floats) -> dict[str, float]:
    rows = np.flatnonzero(excess > 0)
    return {keys[row]: float(values[row]) for row in rows[np.argsort(-excess[rows], kind="stable")]}


def _caveats(flow: PowerFlow, unsolved: int, count: int) -> tuple[str, ...]:
    caveats = []
    if unsolved:
        caveats.append(f"no solution after {unsolved} of {count} outages, which the extremes leave out")
    if np.isinf(flow.emergency_mva).all():
        caveats.append("no branch has a rating, so no overload can be found")
    return tuple(caveats)
