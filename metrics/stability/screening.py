"""Choosing the most dangerous line faults for a study that lists no events."""

import math
from typing import NamedTuple

import numpy as np

from ...grid.dynamics.equal_area import estimated_clearing_s
from ...grid.dynamics.faults import BranchFaults
from ..components import TYPICAL
from ..point import OperatingPoint
from .event_names import screened_name
from .settings import LONGEST_FAULT_S, StabilityEvent
from .simulation import present_simulation

_ALWAYS_SIMULATED = 150  # lines, since the estimates see only the first swing
# The rest are passed over once this many in a row miss the list, and their estimates are this far beyond it.
_MOST_MISSES, _ESTIMATE_MARGIN = 15, 1.5


class _CriticalFault(NamedTuple):
    critical_clearing_s: float
    branch: int
    position: float  # 0 at the from end, 1 at the to end


class ScreenedEvents(NamedTuple):
    events: tuple[StabilityEvent, ...]  # the shortest critical clearing time first
    lines: int  # that were simulated
    typical_rates: bool


def screened_events(point: OperatingPoint) -> ScreenedEvents:
    """The lines with the shortest critical clearing times (CCT), and any others that are unstable when cleared."""
    simulation, settings = point.shared(present_simulation), point.settings.stability.screening
    if len(simulation.model.gens) < 2:
        return ScreenedEvents((), 0, False)
    branches, kv = point.network.branches, point.network.buses.base_kv
    is_line = (
        (branches.tap == 1) & (branches.shift_degrees == 0) & (kv[branches.from_bus] == kv[branches.to_bus])
    )
    lines = np.flatnonzero(is_line & simulation.flow.branch_live)
    clearing_s = settings.clearing_cycles / point.settings.frequency_hz

    found: list[_CriticalFault] = []
    simulated = misses = 0
    estimates_s = estimated_clearing_s(simulation.model, lines)
    for estimate_s, branch in sorted(zip(estimates_s.tolist(), lines.tolist(), strict=True)):
        # Only a line that fails before this can make the list, and one run at each end shows whether it does.
        cutoff_s = (
            max(found[settings.count - 1].critical_clearing_s, clearing_s)
            if len(found) >= settings.count
            else LONGEST_FAULT_S
        )
        faults = BranchFaults(simulation.model, branch)
        ends = [end for end in (0.0, 1.0) if faults.unstable(end, 0.0, cutoff_s)]
        time_s, end = min(
            ((faults.critical_clearing_s(end, cutoff_s), end) for end in ends), default=(math.inf, 0)
        )
        simulated, misses = simulated + 1, 0 if time_s < cutoff_s else misses + 1
        if time_s < cutoff_s:
            found = sorted([*found, _CriticalFault(time_s, branch, end)])
        if (
            simulated >= _ALWAYS_SIMULATED
            and misses >= _MOST_MISSES
            and estimate_s > _ESTIMATE_MARGIN * cutoff_s
        ):
            break

    rates = {
        c.branches[0]: c for c in point.components if len(c.branches) == 1 and not c.gens and not c.buses
    }
    chosen = [
        entry
        for rank, entry in enumerate(found)
        if rank < settings.count or entry.critical_clearing_s <= clearing_s
    ]
    events = []
    for _, branch, end in chosen:
        key = point.network.names.branch.keys[branch]
        events.append(
            StabilityEvent(
                name=screened_name(key),
                branch=_reversed(key) if end else key,
                rate_per_year=rates[branch].rate_per_year
                if branch in rates
                else TYPICAL["branch"].rate_per_year,
                clearing_cycles=settings.clearing_cycles,
                lost_hours=settings.lost_hours,
            )
        )
    typical = any(branch not in rates or rates[branch].assumed for _, branch, _ in chosen)
    return ScreenedEvents(tuple(events), simulated, typical)


def _reversed(key: str) -> str:
    ends, colon, circuit = key.partition(":")
    return "-".join(ends.split("-")[::-1]) + colon + circuit
