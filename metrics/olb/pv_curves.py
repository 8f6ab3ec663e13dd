"""PV curves (nose curves): the voltages of the weakest buses as demand rises."""

import numpy as np
from msgspec.structs import replace

from ...errors import InputError
from ..limit import limit_reached
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .demand import BoundaryPath, DemandSpace
from .margin import varying_buses
from .pictures import PvCurves

_BUSES = 3
_POINTS = 20


def pv_curves(point: OperatingPoint, contingency: str | None = None) -> PvCurves:
    """Up to the collapse, through any other limit. Once the policy's units have nothing left, all rise in proportion."""
    outages = listed_outages(point, [contingency] if contingency else [])
    flow = flow_after(point.flow, outages[0]) if outages else point.flow
    if flow is None:
        raise InputError(f"there is no solution after {contingency}")
    settings, buses = replace(point.settings.olb, limits=()), varying_buses(point)
    space = DemandSpace(flow, settings, buses)
    paths = _curve_points(space)
    if paths and paths[-1].cpf.exhausted:
        paths += _curve_points(
            DemandSpace(paths[-1].cpf.arrived(), replace(settings, policy="proportional"), buses)
        )
    if not paths:
        raise InputError("the demand has no limit")
    vm = np.abs([flow.voltage, *(path.cpf.voltage for path in paths)])
    weakest = np.argsort(vm[-1] - vm[0], kind="stable")[:_BUSES]
    return PvCurves(
        np.array([space.demand_mw, *(path.space.demand_mw + path.margin_mw for path in paths)]),
        {flow.network.names.bus.keys[bus]: vm[:, bus] for bus in weakest},
        float(flow.network.buses.vm_min[weakest[0]]),
        limit_reached(paths[-1].cpf),
    )


def _curve_points(space: DemandSpace) -> list[BoundaryPath]:
    """Paths to points of the curve, which are closer together near the nose, where the voltage falls fast."""
    end, paths = space.rise(), []
    if end is None or end.margin_mw == np.inf:
        return []
    for left in np.linspace(1, 0, _POINTS)[1:-1]:
        paths.append(space.rise(end.scale_mw * (1 - left**2), paths[-1] if paths else None))
    return [*paths, end]
