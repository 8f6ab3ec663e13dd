"""The voltages of the weakest buses as demand rises."""

import numpy as np
from msgspec.structs import replace

from ...errors import InputError
from ..limit_reached import limit_reached
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .demand import DemandSpace, Step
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
    steps = _leg(space)
    if steps and steps[-1].cpf.exhausted:
        steps += _leg(DemandSpace(steps[-1].cpf.arrived(), replace(settings, policy="proportional"), buses))
    if not steps:
        raise InputError("the demand has no limit")
    vm = np.abs([flow.voltage, *(step.cpf.voltage for step in steps)])
    weakest = np.argsort(vm[-1] - vm[0], kind="stable")[:_BUSES]
    return PvCurves(
        np.array([space.demand_mw, *(step.space.demand_mw + step.margin_mw for step in steps)]),
        {flow.network.names.bus.labels[bus]: vm[:, bus] for bus in weakest},
        float(flow.network.buses.vm_min[weakest[0]]),
        limit_reached(steps[-1].cpf),
    )


def _leg(space: DemandSpace) -> list[Step]:
    """Steps that are closer together near the end, where the voltage falls fast."""
    end, steps = space.rise(), []
    if end is None or end.margin_mw == np.inf:
        return []
    for left in np.linspace(1, 0, _POINTS)[1:-1]:
        steps.append(space.rise(end.scale_mw * (1 - left**2), steps[-1] if steps else None))
    return [*steps, end]
