"""The violations that advice tries to clear, each with its excess in MW and its sensitivity to a redispatch."""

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
from ...grid.powerflow.solution import PowerFlow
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

_CLEARANCE = 1e-3  # the share of a limit to stay clear of it by
_EVENTS_A_BRANCH = 3


class ViolationSensitivity(NamedTuple):
    """MW of excess for each MW more from a unit, and for each MW shed at a bus with its Mvar."""

    by_gen: Floats
    by_shedding: Floats


@dataclass(frozen=True)
class LimitViolation:
    description: str
    excess_mw: float  # below 0 where it is clear
    clearance_mw: float
    slope: Callable[[], ViolationSensitivity | None]
    worth_shedding: bool = True


class ViolationId(NamedTuple):
    kind: str  # branch, section, margin or unsolved
    name: str
    outage: str = ""


def find_violations(point: OperatingPoint, watched: set[ViolationId]) -> dict[ViolationId, LimitViolation]:
    """The violations at this point, and also the `watched` ones that have been cleared."""
    margins = dict(_margins(point))
    violations = {key: each for key, each in margins.items() if each.excess_mw >= 0 or key in watched}
    for key in dict.fromkeys([*_overloaded(point), *sorted(watched)]):
        if key.kind in _MEASURES and (violation := _MEASURES[key.kind](point, key)):
            violations[key] = violation
    return violations


def is_addressed(path: str) -> bool:
    """Whether an alarm on this path is one of the violations."""
    overloads = (
        "powerflow/branches/",
        "contingencies/max_loading",
        "contingencies/unsolved",
        "cts/sections/",
    )
    return path.startswith(overloads) or path.endswith(
        ("margin_mw", "margin_share", "/margin_sigmas", "/atc_mw", "/capability_mw")
    )


def _overloaded(point: OperatingPoint) -> Iterator[ViolationId]:
    keys = point.network.names.branch.keys
    yield from (ViolationId("branch", keys[row]) for row in np.flatnonzero(point.flow.loading > 1))
    outages, cts = assess_metric(point, "contingencies"), assess_metric(point, "cts")
    if isinstance(outages, Contingencies):
        by_branch: dict[str, list[tuple[float, str]]] = {}
        for name, event in outages.events.items():
            if event.status == "unsolved":
                yield ViolationId("unsolved", "", name)
            for branch, loading in (event.new_overloads | event.standing_overloads).items():
                by_branch.setdefault(branch, []).append((loading, name))
        for branch, found in by_branch.items():
            yield from (ViolationId("branch", branch, name) for _, name in sorted(found)[-_EVENTS_A_BRANCH:])
    for name, section in cts.sections.items() if isinstance(cts, Cts) else ():
        if section.loading > 1:
            yield ViolationId("section", name)
        if section.max_loading > 1 and section.worst_event:
            yield ViolationId("section", name, section.worst_event)


def _flow(point: OperatingPoint, outage: str) -> PowerFlow | None:
    if not outage:
        return point.flow
    return flow_after(point.flow, next(each for each in point.components if each.name == outage))


def _after(point: OperatingPoint, key: ViolationId) -> str:
    return f" after {point.labels.outage(key.outage)}" if key.outage else ""


def _branch(point: OperatingPoint, key: ViolationId) -> LimitViolation | None:
    if (flow := point.shared(_flow, key.outage)) is None:
        return None
    row = point.network.names.branch.row(key.name)
    rating = float((flow.emergency_mva if key.outage else point.network.branches.rating_mva)[row])
    duty = float(flow.branch_duty(emergency=bool(key.outage))[row])
    return LimitViolation(
        f"branch {point.labels.branch(key.name)} at {100 * duty / rating:.1f} %{_after(point, key)}",
        duty - rating,
        _CLEARANCE * rating,
        lambda: _slope(loading_sensitivities(flow, row, emergency=bool(key.outage)), rating),
    )


def _section(point: OperatingPoint, key: ViolationId) -> LimitViolation | None:
    """The loading comes from the CTS result and the sensitivities are PTDFs, whose error the next AC round corrects."""
    cts, flow = assess_metric(point, "cts"), point.shared(_flow, key.outage)
    if flow is None or not isinstance(cts, Cts):
        return None
    section = cts.sections[key.name]
    loading = section.max_loading if key.outage else section.loading
    flow_mw = section_flow_mw(flow, point.settings.cts, key.name)
    if not loading > 0 or (key.outage and key.outage != section.worst_event):
        return None
    limit_mw = abs(flow_mw) / loading

    def slope() -> ViolationSensitivity:
        weights = np.zeros(len(flow.network.branches))
        for row, sign in section_members(point.settings.cts, flow.network.names, key.name):
            weights[row] = sign * np.sign(flow_mw)
        factors = DcModel(flow.network).ptdf(weights)
        return ViolationSensitivity(factors[flow.network.gens.bus] * flow.gen_live, factors)

    description = f"section {key.name} at {100 * loading:.1f} %{_after(point, key)}"
    return LimitViolation(description, abs(flow_mw) - limit_mw, _CLEARANCE * limit_mw, slope)


def _unsolved(point: OperatingPoint, key: ViolationId) -> LimitViolation:
    """How far past collapse the outage leaves the grid: found by coming up to the nose from a lighter load."""
    description, demand_mw = f"no solution{_after(point, key)}", float(point.network.buses.load_mw.sum())
    solved = point.shared(_flow, key.outage) is not None
    for scale in (1.0,) if solved else (0.9, 0.7, 0.4):
        lighter = point if solved else point.changed([Change("system.scale", scale)])
        with suppress(NoSolution):
            flow = lighter.shared(_flow, key.outage)
            rise = flow and DemandSpace(flow, OlbSettings(), np.arange(len(point.network.buses))).rise()
            if rise:
                beyond_mw = (1 - scale) * demand_mw - rise.margin_mw
                excess_mw = min(beyond_mw, -1e-9) if solved else max(beyond_mw, 0.0)
                slope = partial(lambda step, by: _slope(step.margin_sensitivities, by), rise, -scale)
                return LimitViolation(description, excess_mw, 5 * _CLEARANCE * demand_mw, slope)
    return LimitViolation(description, -1.0 if solved else 0.0, 0.0, lambda: None)


_MEASURES = {"branch": _branch, "section": _section, "unsolved": _unsolved}


def _margins(point: OperatingPoint) -> Iterator[tuple[ViolationId, LimitViolation]]:
    """The study's alarm rules on a margin. Load is shed only for an alarm on the intact grid's own."""
    in_force = alarm_rules(cast(StudyFile, point.settings))
    rules = [worded.rule for worded in in_force if worded.rule.below is not None]
    for margin in margins_of(point):
        for rule in rules:
            if (needed_mw := margin.mw_at(rule.of, rule.below or 0.0)) is not None:
                yield (
                    ViolationId("margin", f"{margin.name} {rule.of} {rule.below}"),
                    LimitViolation(
                        f"{margin.name} is {margin.mw:.0f} MW, with an alarm at {needed_mw:.0f} MW",
                        needed_mw - margin.mw,
                        max(_CLEARANCE * needed_mw, 0.2),
                        partial(lambda each: _slope(each.sensitivities(), -1), margin),
                        worth_shedding=rule.priority == "alarm" and margin.path == "olb",
                    ),
                )


def _slope(sensitivities: Sensitivities | None, scale: float) -> ViolationSensitivity | None:
    if sensitivities is None:
        return None
    buses = sensitivities.flow.network.buses
    mvar_per_mw = np.divide(buses.load_mvar, buses.load_mw, out=np.zeros(len(buses)), where=buses.load_mw > 0)
    return ViolationSensitivity(
        scale * sensitivities[GEN_P], -scale * (sensitivities[LOAD_P] + sensitivities[LOAD_Q] * mvar_per_mw)
    )
