"""The voltages of the weakest buses as demand rises."""

import numpy as np
from msgspec.structs import replace

from ...errors import InputError
from ..limit_reached import limit_reached
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .demand import DemandSpace
from .margin import varying_buses
from .pictures import PvCurves

_BUSES = 3
_POINTS = 20


def pv_curves(point: OperatingPoint, contingency: str | None = None) -> PvCurves:
    """Up to the collapse, or to where the policy's units have nothing left; other limits are run through."""
    outages = listed_outages(point, [contingency] if contingency else [])
    flow = flow_after(point.flow, outages[0]) if outages else point.flow
    if flow is None:
        raise InputError(f"there is no solution after {contingency}")
    space = DemandSpace(flow, replace(point.settings.olb, limits=()), varying_buses(point))
    end = space.rise()
    if end is None or not 0 < end.margin_mw < np.inf:
        raise InputError("the demand has no limit" if end and end.margin_mw else "the demand cannot rise")
    voltages, added_mw, step = [flow.voltage], [0.0], None
    for left in np.linspace(1, 0, _POINTS)[
        1:-1
    ]:  # closer together near the nose, where the voltage falls fast
        step = space.rise(end.scale_mw * (1 - left**2), step)
        assert step
        voltages.append(step.reach.voltage)
        added_mw.append(step.margin_mw)
    vm = np.abs([*voltages, end.reach.voltage])
    weakest = np.argsort(vm[-1] - vm[0], kind="stable")[:_BUSES]
    return PvCurves(
        space.demand_mw + np.array([*added_mw, end.margin_mw]),
        {flow.network.names.bus.labels[bus]: vm[:, bus] for bus in weakest},
        float(flow.network.buses.vm_min[weakest[0]]),
        limit_reached(end.reach),
    )
