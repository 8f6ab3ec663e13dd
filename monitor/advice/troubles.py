"""What advice tries to clear, each as MW too many and how a redispatch moves that."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ...cases.studies.study import StudyFile
from ...grid.arrays import Floats
from ...grid.continuation.limit_sensitivity import loading_sensitivities
from ...grid.model.changes import Change
from ...grid.model.key_families import GEN_P, LOAD_P, LOAD_Q
from ...grid.powerflow.dc import DcModel
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solve import PowerFlow
from ...metrics.contingencies.result import Contingencies
from ...metrics.cts.result import Cts
from ...metrics.listed_outages import flow_after
from ...metrics.olb.demand import DemandSpace
from ...metrics.olb.settings import OlbSettings
from ...metrics.point import OperatingPoint
from ...metrics.section_flow import section_flow_mw
from ...metrics.section_members import section_members
from ..alarms.rules import alarm_rules
from ..assess import assess_metric, margins_of

_ROOM = 1e-3  # the share of a limit to stay clear of it by
_EVENTS_A_BRANCH = 3


class TroubleSensitivity(NamedTuple):
    """MW of excess for each MW more from a unit, and for each MW shed at a bus with its Mvar."""

    by_gen: Floats
    by_shedding: Floats


@dataclass(frozen=True)
class Trouble:
    words: str
    excess_mw: float  # below 0 where it is clear
    room_mw: float
    slope: Callable[[], TroubleSensitivity | None]
    worth_shedding: bool = True


class Place(NamedTuple):
    kind: str  # branch, section, margin or unsolved
    name: str
    outage: str = ""


def find_troubles(point: OperatingPoint, watched: set[Place]) -> dict[Place, Trouble]:
    """Those that stand at this point, and the watched ones whether they stand or not."""
    margins = dict(_margins(point))
    troubles = {place: each for place, each in margins.items() if each.excess_mw >= 0 or place in watched}
    for place in dict.fromkeys([*_overloaded(point), *sorted(watched)]):
        if place.kind in _MEASURES and (trouble := _MEASURES[place.kind](point, place)):
            troubles[place] = trouble
    return troubles


def addresses(path: str) -> bool:
    """Whether an alarm on this path is one of the troubles."""
    overloads = (
        "powerflow/branches/",
        "contingencies/max_loading",
        "contingencies/unsolved",
        "cts/sections/",
    )
    return path.startswith(overloads) or path.endswith(
        ("/margin_mw", "/margin_share", "/margin_sigmas", "/atc_mw", "/capability_mw")
    )


def _overloaded(point: OperatingPoint) -> Iterator[Place]:
    labels = point.network.names.branch.labels
    yield from (Place("branch", labels[row]) for row in np.flatnonzero(point.flow.loading > 1))
    outages, cts = assess_metric(point, "contingencies"), assess_metric(point, "cts")
    if isinstance(outages, Contingencies):
        by_branch: dict[str, list[tuple[float, str]]] = {}
        for name, event in outages.events.items():
            if event.status == "unsolved":
                yield Place("unsolved", "", name)
            for branch, loading in (event.new_overloads | event.standing_overloads).items():
                by_branch.setdefault(branch, []).append((loading, name))
        for branch, found in by_branch.items():
            yield from (Place("branch", branch, name) for _, name in sorted(found)[-_EVENTS_A_BRANCH:])
    for name, section in cts.sections.items() if isinstance(cts, Cts) else ():
        if section.loading > 1:
            yield Place("section", name)
        if section.max_loading > 1 and section.worst_event:
            yield Place("section", name, section.worst_event)


def _flow(point: OperatingPoint, outage: str) -> PowerFlow | None:
    if not outage:
        return point.flow
    return flow_after(point.flow, next(each for each in point.components if each.name == outage))


def _after(place: Place) -> str:
    return f" after {place.outage}" if place.outage else ""


def _branch(point: OperatingPoint, place: Place) -> Trouble | None:
    if (flow := point.shared(_flow, place.outage)) is None:
        return None
    row = point.network.names.branch.row(place.name)
    rating = float((flow.emergency_mva if place.outage else point.network.branches.rating_mva)[row])
    duty = float(flow.branch_duty[row])
    return Trouble(
        f"branch {place.name} at {100 * duty / rating:.1f} %{_after(place)}",
        duty - rating,
        _ROOM * rating,
        lambda: _slope(loading_sensitivities(flow, row, emergency=bool(place.outage)), rating),
    )


def _section(point: OperatingPoint, place: Place) -> Trouble | None:
    """Its loading is the metric's own; the slope is by DC, which the next round's AC puts right."""
    cts, flow = assess_metric(point, "cts"), point.shared(_flow, place.outage)
    if flow is None or not isinstance(cts, Cts):
        return None
    section = cts.sections[place.name]
    loading = section.max_loading if place.outage else section.loading
    flow_mw = section_flow_mw(flow, point.settings.cts, place.name)
    if not loading > 0 or (place.outage and place.outage != section.worst_event):
        return None
    limit_mw = abs(flow_mw) / loading

    def slope() -> TroubleSensitivity:
        weights = np.zeros(len(flow.network.branches))
        for row, sign in section_members(point.settings.cts, flow.network.names, place.name):
            weights[row] = sign * np.sign(flow_mw)
        factors = DcModel(flow.network).ptdf(weights)
        return TroubleSensitivity(factors[flow.network.gens.bus] * flow.gen_live, factors)

    words = f"section {place.name} at {100 * loading:.1f} %{_after(place)}"
    return Trouble(words, abs(flow_mw) - limit_mw, _ROOM * limit_mw, slope)


def _unsolved(point: OperatingPoint, place: Place) -> Trouble:
    """How far past collapse the outage leaves the grid: found by coming up to the nose from a lighter load."""
    words, demand_mw = f"no solution{_after(place)}", float(point.network.buses.load_mw.sum())
    solved = point.shared(_flow, place.outage) is not None
    for scale in (1.0,) if solved else (0.9, 0.7, 0.4):
        lighter = point if solved else point.changed([Change("system.scale", scale)])
        with suppress(NoSolution):
            flow = lighter.shared(_flow, place.outage)
            rise = flow and DemandSpace(flow, OlbSettings(), np.arange(len(point.network.buses))).rise()
            if rise:
                beyond_mw = (1 - scale) * demand_mw - rise.margin_mw
                excess_mw = min(beyond_mw, -1e-9) if solved else max(beyond_mw, 0.0)
                slope = partial(lambda step, by: _slope(step.margin_sensitivities, by), rise, -scale)
                return Trouble(words, excess_mw, 5 * _ROOM * demand_mw, slope)
    return Trouble(words, -1.0 if solved else 0.0, 0.0, lambda: None)


_MEASURES = {"branch": _branch, "section": _section, "unsolved": _unsolved}


def _margins(point: OperatingPoint) -> Iterator[tuple[Place, Trouble]]:
    """The study's alarm rules on a margin. Load is shed only for an alarm on the intact grid's own."""
    in_force = alarm_rules(cast(StudyFile, point.settings))
    rules = [worded.rule for worded in in_force if worded.rule.below is not None]
    for margin in margins_of(point):
        for rule in rules:
            if (needed_mw := margin.mw_at(rule.of, rule.below or 0.0)) is not None:
                yield (
                    Place("margin", f"{margin.name} {rule.of} {rule.below}"),
                    Trouble(
                        f"{margin.name} is {margin.mw:.0f} MW, with an alarm at {needed_mw:.0f} MW",
                        needed_mw - margin.mw,
                        max(_ROOM * needed_mw, 0.2),
                        partial(lambda each: _slope(each.sensitivities(), -1), margin),
                        worth_shedding=rule.priority == "alarm" and margin.path == "olb",
                    ),
                )


def _slope(sensitivities: Sensitivities | None, scale: float) -> TroubleSensitivity | None:
    if sensitivities is None:
        return None
    buses = sensitivities.flow.network.buses
    mvar_per_mw = np.divide(buses.load_mvar, buses.load_mw, out=np.zeros(len(buses)), where=buses.load_mw > 0)
    return TroubleSensitivity(
        scale * sensitivities[GEN_P], -scale * (sensitivities[LOAD_P] + sensitivities[LOAD_Q] * mvar_per_mw)
    )
