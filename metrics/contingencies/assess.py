"""N-1 contingency analysis: the violations after each single outage, by AC power flow."""

import numpy as np

from ...grid.arrays import Floats
from ...grid.powerflow.solution import PowerFlow
from ..coverage import already_out_caveats, coverage_caveats
from ..point import OperatingPoint
from ..records import Skipped
from ..single_outages import INTACT, SingleOutages, single_outages
from .blame import blamed_violations
from .by_limit import broken_limits
from .events import events_of, mark_same_events
from .result import Contingencies


def assess_contingencies(point: OperatingPoint) -> Contingencies | Skipped:
    """Raises `NoSolution` where the intact grid has none."""
    if not point.components:
        return Skipped("no component is in service: list some, or give `kinds` under [contingencies]")
    flow, singles = point.flow, point.shared(single_outages)
    results, deficits, names = singles.results, singles.deficits.values(), point.network.names
    blamed, same_event = blamed_violations(singles), singles.solver.same_events()
    events = events_of(point, singles, blamed)
    standing_overloads = _worst_first(names.branch.keys, flow.emergency_loading, flow.emergency_loading - 1)
    mark_same_events(events, point.components, same_event, standing_overloads)
    vm, (lowest, highest) = np.abs(flow.voltage), singles.solver.voltage_range.T
    outside = np.maximum(lowest - vm, vm - highest) * flow.energised
    max_loading, worst_outage, worst_branch = _highest_loading(singles)
    return Contingencies(
        count=len(events),
        unsolved=len(deficits),
        islanded=sum(event.status == "islanded" for event in events.values()),
        violating=sum(event.new_violations > 0 for event in events.values()),
        max_loading=max_loading,
        worst_event=point.components[worst_outage].name if worst_branch >= 0 else None,
        worst_branch=names.branch.keys[worst_branch] if worst_branch >= 0 else None,
        vm_min=float(
            np.fmin.reduce([*results.vm_range[:INTACT, 0].tolist(), *(each.vm_min for each in deficits)])
        ),
        vm_max=float(np.fmax.reduce(results.vm_range[:INTACT, 1])),
        lost_load_mw=float(np.fmax.reduce(results.lost_load[:INTACT])) * point.network.base_mva,
        beyond_capacity_mw=float(np.fmax.reduce(results.beyond_capacity[:INTACT])) * point.network.base_mva,
        standing_overloads=standing_overloads,
        standing_voltages=_worst_first(names.bus.keys, vm, outside),
        events=events,
        deficit_mw=float(np.fmax.reduce([each.mw for each in deficits] or [0.0])),
        limits=broken_limits(flow, events, blamed, same_event),
        caveats=(
            *_caveats(flow, [each.mw for each in deficits], len(events)),
            *coverage_caveats(point.network),
            *already_out_caveats(point.network, point.components),
        ),
    )


def _highest_loading(singles: SingleOutages) -> tuple[float, int, int]:
    """With its outage and its branch, or -1. It must not fall when an outage loses its solution, so those count too."""
    loading, branch = (
        singles.results.max_loading[:INTACT].copy(),
        singles.results.worst_branch[:INTACT].copy(),
    )
    for outage, deficit in singles.deficits.items():
        if deficit.loading is not None and deficit.loading.any():
            loading[outage], branch[outage] = deficit.loading.max(), deficit.loading.argmax()
    worst = int(np.nan_to_num(loading, nan=-1.0).argmax())
    return float(loading[worst]), worst, int(branch[worst])


def _worst_first(keys: tuple[str, ...], values: Floats, excess: Floats) -> dict[str, float]:
    rows = np.flatnonzero(excess > 0)
    return {keys[row]: float(values[row]) for row in rows[np.argsort(-excess[rows], kind="stable")]}


def _caveats(flow: PowerFlow, deficits_mw: list[float], count: int) -> tuple[str, ...]:
    caveats = []
    if deficits_mw:
        caveats.append(
            f"no solution after {len(deficits_mw)} of {count:,} outages, which count as they stand at the collapse"
        )
    if unmeasured := int(np.isnan(deficits_mw).sum()):
        caveats.append(
            f"{unmeasured} of those have none at any lower load either, so they have no deficit and are in no figure"
        )
    if np.isinf(flow.emergency_mva).all():
        caveats.append("no monitored branch has a rating, so no overload can be found")
    return tuple(caveats)
