"""A capability's distribution, for the transfer screen."""

import numpy as np

from ...errors import InputError
from ...grid.arrays import Floats
from ..point import OperatingPoint
from .reliability_margin import reliability_margin

_POINTS = 241
_TAIL = 1e-3


def capability_distribution(point: OperatingPoint, transfer: str) -> tuple[Floats, Floats]:
    """Rising capabilities in MW, and the probability of one below each."""
    margin = point.shared(reliability_margin, transfer)
    capability_mw = margin.ttc.binding.mw
    if not 0 < capability_mw < np.inf:
        raise InputError("nothing limits this transfer" if capability_mw else "the capability is 0")
    if not margin.sigma_mw and not margin.resolved:
        raise InputError("no uncertain parameter moves this capability")
    distribution = margin.distribution()
    low = min(distribution.quantile(min(_TAIL, (1 - margin.probability) / 2)), capability_mw)
    high = max(distribution.quantile(1 - _TAIL), capability_mw)
    room = 0.08 * (high - low) + 1e-3
    mw = np.linspace(max(low - room, -room), high + room, _POINTS)
    return mw, distribution.below(mw)
