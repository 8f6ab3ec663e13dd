"""Pictures of one event: its unstable share against a parameter, and its rotors' swings."""

import numpy as np

from ...errors import InputError
from ...grid.powerflow.settings import NoSolution
from ..point import OperatingPoint
from .axes import drawable
from .composite import CompositeRisk, composite_risk
from .pictures import ShareCurves, SwingCurves
from .settings import FAULTS, Fault, StabilityEvent
from .simulation import present_simulation

_SIMULATED_POINTS = 41
_CURVE_POINTS = 401


def share_curves(point: OperatingPoint, event: str, parameter: str | None = None) -> ShareCurves:
    """The paper's Figure 3. An event with curves has its own parameter; a simulated one takes any."""
    composite = composite_risk(point)
    chosen = _event(composite, event)
    movable = [name for name in drawable(point.settings) if composite.simulates(name)]
    if chosen.curves:
        name = point.parameter_name(chosen.parameter or "")
    elif movable:
        preferred = (point.parameter_name(each) for each in (parameter, chosen.parameter) if each)
        name = next((each for each in preferred if each in movable), movable[0])
    else:
        raise InputError(
            "add a [parameter] that is a unit's output, a load or a section's flow to see these curves"
        )
    axis = composite.axis(name, _CURVE_POINTS if chosen.curves else _SIMULATED_POINTS)
    shares = np.full((len(FAULTS), len(axis.values)), np.nan)
    for column, value in enumerate(axis.values.tolist()):
        try:
            simulated = (
                {} if chosen.curves else {event: composite.simulation_at({name: value}).outcome(chosen)}
            )
        except NoSolution:
            continue
        shares[:, column] = composite.outcome(chosen, {name: value}, simulated).shares
    return ShareCurves(event, axis, shares, not chosen.curves)


def swing_curves(
    point: OperatingPoint,
    event: str,
    fault: Fault = "three_phase",
    position: float = 0.0,
    clearing_cycles: float | None = None,
) -> SwingCurves:
    """`position` is the share of the line from the end that the event names first."""
    chosen = _event(composite_risk(point), event)
    if not chosen.branch:
        raise InputError("this event has curves from an off-line study; give it a `branch` to simulate it")
    simulation = point.shared(present_simulation)
    branch, first_end = simulation.branch_of(chosen)
    clearing_s = (clearing_cycles or chosen.clearing_cycles) / point.settings.frequency_hz
    reactance = simulation.reactances[FAULTS.index(fault)]
    seconds, radians, slipping = simulation.faults(branch).trace(
        abs(first_end - position), reactance, clearing_s
    )
    order = np.argsort(-np.ptp(radians, axis=1).round(6), kind="stable")
    units = simulation.unit_keys(order)
    return SwingCurves(
        event, seconds, np.degrees(radians[order]), units, simulation.unit_keys(slipping), clearing_s
    )


def _event(composite: CompositeRisk, name: str) -> StabilityEvent:
    if name in composite.left_out:
        raise InputError(composite.left_out[name].reason)
    for event in composite.counted:
        if event.name == name:
            return event
    raise InputError(f"there is no event '{name}' in this snapshot")
