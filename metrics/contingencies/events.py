"""The contingency analysis by outage: one record for each component."""

import math
from collections import defaultdict

import msgspec
import numpy as np

from ...grid.arrays import Ints
from ...grid.model.names import Names
from ...grid.outages.results import ISLANDED, UNSOLVED, WHOLE
from ..components import MOST_VIOLATIONS_LISTED, Component
from ..point import OperatingPoint
from ..single_outages import INTACT, SingleOutages
from .blame import Blamed
from .result import Contingency, severity

_STATUS = {WHOLE: "ok", ISLANDED: "islanded", UNSOLVED: "unsolved"}
_NOTICEABLE_MW = 1.0
_SHORTFALL_GROWTH = 1.1  # a standing capacity shortfall is a new violation once it grows by this factor


def events_of(point: OperatingPoint, singles: SingleOutages, blamed: Blamed) -> dict[str, Contingency]:
    blamed = blamed.rows(singles.results.status[blamed.outage] != UNSOLVED)  # whose records have no figures
    results, names, base_mva = singles.results, point.network.names, point.network.base_mva
    beyond_mw = results.beyond_capacity * base_mva
    newly_short = beyond_mw >= _SHORTFALL_GROWTH * beyond_mw[INTACT] + _NOTICEABLE_MW
    new = np.bincount(blamed.outage[~blamed.standing], minlength=len(beyond_mw)) + newly_short
    standing = results.broken + (beyond_mw >= _NOTICEABLE_MW) - new
    branch_keys, outages = (*names.branch.keys, None), [component.name for component in point.components]
    figures = (*results.vm_range.T, results.lost_load * base_mva, beyond_mw, new, standing)
    columns = (
        [_STATUS[status] for status in results.status.tolist()],
        results.max_loading.tolist(),
        [branch_keys[row] for row in results.worst_branch.tolist()],
        *(column.tolist() for column in figures),
        *_worst_violations(names, blamed, len(beyond_mw)),
        map(point.labels.outage, outages),
    )
    events = dict(zip(outages, map(Contingency, *columns), strict=True))
    for outage, deficit in singles.deficits.items():
        if math.isnan(deficit.mw):
            continue
        events[outages[outage]] = msgspec.structs.replace(
            events[outages[outage]],
            deficit_mw=deficit.mw,
            deficit_of="generation" if deficit.of_generation else "load",
            collapse_bus=None if deficit.weakest_bus is None else names.bus.keys[deficit.weakest_bus],
        )
    return events


def _worst_violations(names: Names, blamed: Blamed, outages: int) -> list[list[dict[str, float]]]:
    """Each outage's new overloads, new voltages, standing overloads and standing voltages."""
    lists: list[list[dict[str, float]]] = [[{} for _ in range(outages)] for _ in range(4)]
    kind = blamed.is_bus + 2 * blamed.standing
    group = 4 * blamed.outage + kind
    order = np.argsort(group, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    kept = order[rank < MOST_VIOLATIONS_LISTED]
    columns = (
        column[kept].tolist() for column in (blamed.outage, kind, blamed.is_bus, blamed.row, blamed.value)
    )
    for outage, which, is_bus, row, value in zip(*columns, strict=True):
        lists[which][outage][(names.bus if is_bus else names.branch).keys[row]] = value
    return lists


def mark_same_events(
    events: dict[str, Contingency],
    components: list[Component],
    same_event: Ints,
    standing_overloads: dict[str, float],
) -> None:
    """Of outages that are the same event, the worst stands for the rest; of equals, a unit, which people know best."""
    groups: dict[int, list[int]] = defaultdict(list)
    for outage in np.flatnonzero(np.bincount(same_event)[same_event] > 1).tolist():
        groups[same_event[outage]].append(outage)

    def claim(outage: int) -> tuple[float, ...]:
        event = events[components[outage].name]
        rank, *figures = severity(event, standing_overloads)
        return rank, event.new_violations, round(figures[0], 2), bool(components[outage].gens), -outage

    for members in groups.values():
        chosen = components[max(members, key=claim)].name
        for name in (components[outage].name for outage in members):
            if name != chosen:
                events[name] = msgspec.structs.replace(events[name], same_as=chosen)
