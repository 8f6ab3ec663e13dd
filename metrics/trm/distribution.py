"""A capability's distribution, for the transfer screen."""

import numpy as np

from ...errors import InputError
from ...grid.arrays import Floats
from ..point import OperatingPoint
from .spread import capability_spread

_POINTS = 241
_TAIL = 1e-3


def capability_distribution(point: OperatingPoint, transfer: str) -> tuple[Floats, Floats]:
    """Rising capabilities in MW, and the probability of one below each."""
    spread = point.shared(capability_spread, transfer)
    capability_mw = spread.least.binding.mw
    if not 0 < capability_mw < np.inf:
        raise InputError("nothing limits this transfer" if capability_mw else "the capability is 0")
    if not spread.sigma_mw and not spread.resolved:
        raise InputError("no uncertain parameter moves this capability")
    law = spread.distribution()
    low = min(law.quantile(min(_TAIL, (1 - spread.probability) / 2)), capability_mw)
    high = max(law.quantile(1 - _TAIL), capability_mw)
    room = 0.08 * (high - low) + 1e-3
    mw = np.linspace(max(low - room, -room), high + room, _POINTS)
    return mw, law.below(mw)
