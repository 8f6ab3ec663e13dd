"""The load margin of the intact grid, and after each listed contingency."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError, UnknownElement
from ...grid.arrays import Ints
from ...grid.continuation.merit_order import has_costs
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ..components import Component
from ..limit import Limit, limit_reached
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .demand import BoundaryPath, DemandSpace


class MarginAfterOutage(NamedTuple):
    outage: Component
    margin_mw: float
    limit: Limit
    lost_load_mw: float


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


def intact_rise(point: OperatingPoint) -> BoundaryPath | None:
    """The path to the boundary, or None where there is no demand to raise. Ask through `point.shared`."""
    if point.settings.olb.policy == "economic" and not has_costs(point.network.gens):
        raise InputError("olb.policy: 'economic' needs the units' costs, and the case has none")
    rise = DemandSpace(point.flow, point.settings.olb, varying_buses(point)).rise()
    if rise and (reason := rise.cpf.stall_reason):
        raise NoSolution(
            f"the continuation stopped {rise.margin_mw:.0f} MW above the present demand: {reason}"
        )
    return rise


def outage_margins(point: OperatingPoint) -> OutageMargins:
    """Ask through `point.shared`. Only the worst contingency's path is kept, since each holds a factored Jacobian."""
    intact, found = point.shared(intact_rise), OutageMargins([], None, None)
    if intact is None:
        return found
    for outage in listed_outages(point, point.settings.olb.contingencies):
        flow = flow_after(point.flow, outage)
        rise = flow and DemandSpace(flow, point.settings.olb, intact.space.listed, emergency=True).rise()
        lost_mw = flow.lost_load_mw - point.flow.lost_load_mw if flow else np.nan
        limit = limit_reached(rise.cpf) if rise else Limit("islanded" if flow else "unsolved")
        margin = MarginAfterOutage(outage, rise.margin_mw if rise else 0.0, limit, lost_mw)
        found.margins.append(margin)
        if found.worst is None or _severity(margin) < _severity(found.worst):
            found = OutageMargins(found.margins, margin, rise)
    return found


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
