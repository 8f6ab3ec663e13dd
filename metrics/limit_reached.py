"""Naming the limit at which a path ended."""

import numpy as np

from ..grid.continuation import bounds, path
from ..grid.continuation.reach import Reach
from .limit import Limit

_STALLS = {
    path.STEP_SHRANK: "its step kept shrinking",
    path.TOO_MANY_STEPS: "it ran out of steps",
    path.NO_START: "the Jacobian is singular where it starts",
}


def limit_reached(reach: Reach, contingency: str | None = None) -> Limit:
    flow, kind, index = reach.flow, int(reach.kind), reach.index
    names, order, equations = flow.network.names, flow.pattern.order, flow.equations

    def unit_at(bus: int) -> str:
        return f"gen.{names.gen.labels[np.argmax(equations.gen_live & (equations.gen_bus == bus))]}"

    if kind < 0:
        return Limit("none" if kind == path.ENDLESS else "stalled", None, contingency)
    if kind <= bounds.TO_END:
        return Limit("thermal", f"branch.{names.branch.labels[index]}", contingency)
    if kind <= bounds.HIGH_VOLTAGE:
        named = "voltage" if kind == bounds.LOW_VOLTAGE else "overvoltage"
        return Limit(named, f"bus.{names.bus.labels[order[index]]}", contingency)
    if kind == bounds.REFERENCE_OUTPUT:
        return Limit("generation", unit_at(equations.reference[index]), contingency)
    if kind == bounds.DISTANCE:
        units = np.flatnonzero(reach.exhaustion.units) if reach.exhaustion else ()
        return Limit(
            "generation", f"gen.{names.gen.labels[units[0]]}" if len(units) == 1 else None, contingency
        )
    speeds = np.abs(reach.tangent)
    speeds[equations.reference] = 0
    weakest = np.argmax(speeds[:, 1] if speeds[:, 1].any() else speeds[:, 0])
    induced_by = unit_at(index) if kind == bounds.SET_POINT else None
    return Limit("collapse", f"bus.{names.bus.labels[order[weakest]]}", contingency, induced_by)


def stall(reach: Reach) -> str | None:
    """Why the continuation gave up, if it did."""
    return _STALLS.get(reach.kind)
