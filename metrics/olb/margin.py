"""The load margin of the intact grid, that to its next limit, and that after each listed contingency."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ...errors import InputError, UnknownElement
from ...grid.arrays import Ints
from ...grid.continuation.merit_order import has_costs
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ..components import Component
from ..limit import Limit
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .demand import BoundaryPath, DemandSpace
from .equipment import REAL_MOVE, EquipmentLimits, LimitFlags, set_aside
from .settings import EQUIPMENT_KINDS

_NO_MARGIN = 1e-4  # of the demand: an optimal power flow leaves a grid this close to its limits


class MarginAfterOutage(NamedTuple):
    outage: Component
    margin_mw: float
    limit: Limit
    lost_load_mw: float
    outside: bool  # whether the outage leaves a limit broken


class OutageMargins(NamedTuple):
    margins: list[MarginAfterOutage]  # in the study's order
    worst: MarginAfterOutage | None
    worst_rise: BoundaryPath | None


def varying_buses(point: OperatingPoint) -> Ints:
    """The study's `buses`, else every bus with any load."""
    network, listed = point.network, point.settings.olb.buses
    if listed is None:
        return np.flatnonzero((network.buses.load_mw != 0) | (network.buses.load_mvar != 0))
    rows = []
    for bus in listed:
        try:
            rows.append(network.names.bus.row(str(bus)))
        except UnknownElement as error:
            point.warn(f"olb.buses: {error}")
    return np.array(list(dict.fromkeys(rows)), np.int64)


def rise_past_limits(point: OperatingPoint) -> BoundaryPath | None:
    """The path that only a collapse or the policy itself ends. Ask through `point.shared`."""
    if point.settings.olb.policy == "economic" and not has_costs(point.network.gens):
        raise InputError("olb.policy: 'economic' needs the units' costs, and the case has none")
    return DemandSpace(
        point.flow, structs.replace(point.settings.olb, limits=()), varying_buses(point)
    ).rise()


def intact_rise(point: OperatingPoint) -> BoundaryPath | None:
    """The path to the boundary, or None where there is no demand to raise. Ask through `point.shared`."""
    rise = _to_boundary(point, point.flow)
    if rise and (reason := rise.cpf.stall_reason):
        raise NoSolution(
            f"the continuation stopped {rise.margin_mw:.0f} MW above the present demand: {reason}"
        )
    return rise


def _to_boundary(point: OperatingPoint, flow: PowerFlow) -> BoundaryPath | None:
    """`flow` is the point's, perhaps with some limits set aside."""
    settings, past_limits = point.settings.olb, point.shared(rise_past_limits)
    if past_limits is None or set(settings.limits) <= {"collapse"}:
        return past_limits
    space = DemandSpace(flow, settings, past_limits.space.listed)
    rise = space.rise()
    # Units that stop at Pmax can put off a collapse, but the boundary takes no credit for that.
    collapses = "collapse" in settings.limits and past_limits.limit.kind == "collapse"
    if rise and collapses and space.hands_over and rise.margin_mw > past_limits.margin_mw:
        return replace(past_limits, space=space)
    return rise


def standing_limits(rise: BoundaryPath) -> LimitFlags:
    """Where a rating or a voltage limit leaves no margin, the limits to look past for the next one. Else none."""
    space, kind = rise.space, rise.limit.kind
    if kind not in EQUIPMENT_KINDS or rise.margin_mw > _NO_MARGIN * space.demand_mw:
        return {}
    return space.equipment.reached({kind, *(limit.kind for limit in space.broken)})


def next_rise(point: OperatingPoint) -> BoundaryPath | None:
    """The path to the first limit that is not a standing one; None if none stands. Ask through `point.shared`."""
    rise = point.shared(intact_rise)
    if not (rise and (standing := standing_limits(rise))):
        return None
    return _to_boundary(point, set_aside(point.flow, standing))


def outage_margins(point: OperatingPoint) -> OutageMargins:
    """Ask through `point.shared`. Only the worst contingency's path is kept, since each holds a factored Jacobian."""
    intact, found = point.shared(intact_rise), OutageMargins([], None, None)
    if intact is None:
        return found
    standing, before = standing_limits(intact), EquipmentLimits(point.flow, emergency=True)
    for outage in listed_outages(point, point.settings.olb.contingencies):
        flow = flow_after(point.flow, outage)
        if flow and standing:
            flow = set_aside(flow, _no_worse(standing, before, EquipmentLimits(flow, emergency=True)))
        rise = flow and DemandSpace(flow, point.settings.olb, intact.space.listed, emergency=True).rise()
        lost_mw = flow.lost_load_mw - point.flow.lost_load_mw if flow else np.nan
        limit = rise.limit if rise else Limit("islanded" if flow else "unsolved")
        margin = MarginAfterOutage(
            outage, rise.margin_mw if rise else 0.0, limit, lost_mw, bool(rise and rise.outside)
        )
        found.margins.append(margin)
        if found.worst is None or _severity(margin) < _severity(found.worst):
            found = OutageMargins(found.margins, margin, rise)
    return found


def _no_worse(standing: LimitFlags, before: EquipmentLimits, after: EquipmentLimits) -> LimitFlags:
    """An outage is not to blame for a standing limit, unless it moves it by a real amount."""
    return {
        kind: flags
        & (before.excess[kind] > -REAL_MOVE)
        & (after.excess[kind] < before.excess[kind] + REAL_MOVE)
        for kind, flags in standing.items()
    }


def _severity(margin: MarginAfterOutage) -> tuple[float, bool]:
    """Rounded, so that twin units keep the study's order."""
    return round(margin.margin_mw, 4), margin.limit.kind != "unsolved"


def margin_sensitivities(point: OperatingPoint) -> Sensitivities | None:
    """The sensitivities of `margin_mw` to any continuous key. None where there is no demand to raise."""
    rise = point.shared(intact_rise)
    return rise and rise.margin_sensitivities


def worst_margin_sensitivities(point: OperatingPoint) -> Sensitivities | None:
    """The sensitivities of the worst contingency's margin. None if none is listed, or it has no solution."""
    rise = point.shared(outage_margins).worst_rise
    return rise and rise.margin_sensitivities
