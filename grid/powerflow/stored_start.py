"""The case's stored solution, as a start for Newton's method."""

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from .pattern import Pattern
from .regulators import Q_MAX, Q_MIN
from .voltage_control import VoltageControl

_OFF_SET_POINT, _AT_LIMIT = 1e-4, 1e-3  # pu of voltage, and of reactive power


@kernel
def stored_voltages(pattern: Pattern, vm: Floats, va_degrees: Floats) -> Complexes:
    """In solver order."""
    voltage = np.empty(len(vm), np.complex128)
    for i in range(len(vm)):
        row = pattern.order[i]
        angle = va_degrees[row] * (np.pi / 180)
        voltage[i] = complex(vm[row] * np.cos(angle), vm[row] * np.sin(angle))
    return voltage


@kernel
def stored_limits(control: VoltageControl, gen_bus: Ints, gen_q: Floats, voltage: Complexes) -> Ints:
    """`at_limit` as the case has it: where the units' stored Mvar is at a limit and the voltage has been let go."""
    given, at_limit = np.zeros(len(voltage)), np.zeros(len(voltage), np.int8)
    for g in range(len(gen_bus)):
        given[gen_bus[g]] += gen_q[g] * control.active[g]
    for g in range(len(gen_bus)):
        i = gen_bus[g]
        shortfall = control.v_set[i] - abs(voltage[control.regulated[i]])
        side = 1 if shortfall > 0 else -1
        limit = control.limits[i, Q_MAX if side > 0 else Q_MIN]
        if control.active[g] and abs(shortfall) > _OFF_SET_POINT and abs(given[i] - limit) < _AT_LIMIT:
            at_limit[i] = side
    return at_limit


@kernel
def widest_angle(pattern: Pattern, live: Flags, va_degrees: Floats, shift_degrees: Floats) -> float:
    """In degrees, across any live branch and net of its phase shift. A wide one shows that the angles are stale."""
    widest = 0.0
    for k in range(len(live)):
        across = (
            va_degrees[pattern.order[pattern.branch_from[k]]]
            - va_degrees[pattern.order[pattern.branch_to[k]]]
        )
        across -= shift_degrees[k]
        if live[k] and abs(across) > widest:
            widest = max(widest, abs(across - 360 * np.rint(across / 360)))
    return widest
