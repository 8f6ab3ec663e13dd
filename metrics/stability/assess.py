"""The risk of instability at an operating point, its limits and its modes."""

import math
from collections.abc import Iterator

import numpy as np

from ...grid.dynamics.modes import modes_of
from ..labels import Labels
from ..point import OperatingPoint
from ..records import Skipped
from .composite import CompositeRisk, composite_risk
from .event_names import event_label
from .formulas import rate_per_year
from .limits import limits_of
from .result import ByFault, EventRisk, Mode, Stability
from .settings import StabilityEvent
from .simulation import Simulation, machine_records, present_simulation

_MOST_MODES = 16
_MODE_UNITS = 3
_MOST_NAMED = 2
_LEAST_PART = 0.05  # of a mode's energy
_WIDE_DEGREES = 150


def assess_stability(point: OperatingPoint) -> Stability | Skipped:
    """Raises `NoSolution` where the study needs the power flow and the grid has none."""
    settings = point.settings.stability
    if not settings.event and not point.settings.machine:
        return Skipped(
            "no inertias or reactances to simulate a fault with: "
            "add `machine` records (a CSV or .dyr file) or a [[stability.event]] to the study"
        )
    simulation = point.shared(present_simulation) if point.settings.machine else None
    machines = len(simulation.model.gens) if simulation else 0
    if not settings.event and machines < 2:
        return Skipped("it takes two running units with `machine` records to simulate a fault")
    composite = composite_risk(point)
    events = {event.name: _event_risk(composite, event) for event in composite.events}
    risks = {name: event.risk for name, event in events.items() if event.risk > 0}
    times = [event.critical_clearing_s for event in events.values() if event.critical_clearing_s is not None]
    netted = int(point.flow.gen_live.sum()) - machines if simulation else 0
    modes, least_damping = _modes(simulation) if simulation else ((), None)
    return Stability(
        risk=composite.risk({}, composite.present),
        threshold=settings.threshold,
        horizon_hours=settings.horizon_hours,
        worst_event=max(risks, key=risks.__getitem__, default=None),
        unevaluated=composite.unevaluated,
        shortest_clearing_s=min(times, default=None),
        conditions=tuple(condition.name for condition in composite.conditions),
        screened_lines=composite.screened.lines if composite.screened else 0,
        machines=machines,
        netted_units=netted,
        events=events,
        limits=limits_of(composite),
        modes=modes,
        least_damping=least_damping,
        assumed=tuple(_assumptions(composite, netted)),
        caveats=(*_caveats(composite, simulation, modes), *_unstable_with_no_fault(events, point.labels)),
    )


def _event_risk(composite: CompositeRisk, event: StabilityEvent) -> EventRisk:
    rate = rate_per_year(event, composite.conditions)
    if left_out := composite.left_out.get(event.name):
        blank = 0.0 if left_out.harmless else math.nan
        by_fault = ByFault(blank, blank, blank)
        figures = blank, blank, blank, blank, by_fault, by_fault
        return EventRisk(left_out.status, left_out.reason, event.kind, event.branch, rate, *figures)
    outcome = composite.present[event.name]
    chances = np.multiply(composite.probabilities[event.name], outcome.shares)
    lost_mw = composite.lost_mw(event, {})
    if lost_mw is None:
        lost_mw = float(np.average(outcome.lost_mw, weights=chances)) if chances.any() else 0.0
    risks = composite.risk_by_fault(event, outcome, {})
    simulation = (
        composite.point.shared(present_simulation) if event.branch and event.kind == "transient" else None
    )
    return EventRisk(
        status="ok",
        reason=None,
        kind=event.kind,
        branch=event.branch,
        rate_per_year=rate,
        probability=float(chances.sum()),
        impact=composite.impact(event, lost_mw),
        risk=math.fsum(risks),
        lost_mw=lost_mw,
        unstable_share=ByFault(*outcome.shares),
        risk_by_fault=ByFault(*risks),
        clearing_s=simulation.clearing_s(event) if simulation else None,
        critical_clearing_s=simulation.critical_clearing_s(event) if simulation else None,
        units=outcome.units,
    )


def _modes(simulation: Simulation) -> tuple[tuple[Mode, ...], float | None]:
    if len(simulation.model.gens) < 2:
        return (), None
    modes = modes_of(simulation.model)
    # Rounded, so that twin units, whose parts differ only by rounding error, keep the case's order.
    parts = np.round(np.abs(modes.shape[:_MOST_MODES]) ** 2, 6)
    listed = []
    for hz, damping, part in zip(modes.hz.tolist(), modes.damping.tolist(), parts, strict=False):
        greatest = np.argsort(-part, kind="stable")[:_MODE_UNITS]
        units = simulation.unit_keys(greatest[part[greatest] >= min(_LEAST_PART, part.max())])
        listed.append(Mode(round(hz, 6), round(damping, 6), units))
    damped = simulation.model.rotors.damping.any() and len(modes.hz)
    return tuple(listed), round(float(modes.damping.min()), 6) if damped else None


def _assumptions(composite: CompositeRisk, netted: int) -> list[str]:
    """The assumptions that bear on the risk. Events given as curves do not depend on machine data."""
    if not composite.simulated and not composite.screened:
        return []
    live = composite.point.flow.gen_live
    typical = sum(each.assumed for row, each in composite.point.shared(machine_records).items() if live[row])
    notes = []
    if typical:
        notes.append(f"typical machine data for {_units(typical)}")
    if netted:
        notes.append(f"{_units(netted)} with no machine data netted into load")
    if composite.screened:
        rates = " at typical fault rates" if composite.screened.typical_rates else ""
        cycles = composite.settings.screening.clearing_cycles
        notes.append(f"events chosen by screening, cleared in {cycles:g} cycles{rates}")
    return notes


def _caveats(composite: CompositeRisk, simulation: Simulation | None, modes: tuple[Mode, ...]) -> list[str]:
    notes = [
        f"the risk leaves out '{event_label(name, composite.point.labels)}': {why.reason}"
        for name, why in composite.left_out.items()
        if not why.harmless
    ]
    point, conditions = composite.point, composite.settings.condition
    for name in dict.fromkeys(point.parameter_name(condition.parameter) for condition in conditions):
        known = {each.value for each in conditions if point.parameter_name(each.parameter) == name}
        if (value := point.parameter(name)) not in known | {point.settings.parameter[name].value}:
            notes.append(f"{name} = {value:g} matches no condition, so it does not scale the fault rates")
    if any(mode.damping < 0 for mode in modes):
        notes.append("the intact grid has a growing mode")
    if simulation and composite.simulated:
        spread = math.degrees(np.ptp(simulation.model.rotors.angle))
        if spread > _WIDE_DEGREES:
            notes.append(
                f"rotors are {spread:.0f} degrees apart before any fault, near the 180 taken as unstable"
            )
    return notes


def _unstable_with_no_fault(events: dict[str, EventRisk], labels: Labels) -> Iterator[str]:
    """Why every fault of an event is unstable, and no faster clearing would help."""
    lines = [
        labels.branch(event.branch)
        for event in events.values()
        if event.branch and event.critical_clearing_s == 0
    ]
    if lines:
        more = f" or {len(lines) - _MOST_NAMED} more" if len(lines) > _MOST_NAMED else ""
        yield (
            f"opening {' or '.join(lines[:_MOST_NAMED])}{more} is unstable even with no fault, "
            "for classical machines with no exciters"
        )


def _units(count: int) -> str:
    return "1 unit" if count == 1 else f"{count} units"
