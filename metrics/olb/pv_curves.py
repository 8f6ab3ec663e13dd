"""PV curves (nose curves): the voltages of the weakest buses as demand rises."""

import numpy as np

from ...errors import InputError
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .collapse import collapse_of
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
    space = DemandSpace(flow, point.settings.olb, varying_buses(point))
    collapse = collapse_of(space)
    paths = [path for leg in (collapse.legs if collapse else ()) for path in _curve_points(leg)]
    if not (collapse and paths):
        raise InputError("the demand has no limit")
    vm = np.abs([flow.voltage, *(path.cpf.voltage for path in paths)])
    weakest = np.argsort(vm[-1] - vm[0], kind="stable")[:_BUSES]
    return PvCurves(
        np.array([space.demand_mw, *(path.space.demand_mw + path.margin_mw for path in paths)]),
        {flow.network.names.bus.keys[bus]: vm[:, bus] for bus in weakest},
        float(flow.network.buses.vm_min[weakest[0]]),
        collapse.limit,
    )


def _curve_points(end: BoundaryPath) -> list[BoundaryPath]:
    """Paths to points of the curve, which are closer together near the nose, where the voltage falls fast."""
    space, paths = end.space, []
    if end.margin_mw == np.inf:
        return []
    for left in np.linspace(1, 0, _POINTS)[1:-1]:
        paths.append(space.rise(end.scale_mw * (1 - left**2), paths[-1] if paths else None))
    return [*paths, end]
