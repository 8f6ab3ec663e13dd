"""The case's stored voltages, as a start for Newton's method."""

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..kernel import kernel
from .pattern import Pattern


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
