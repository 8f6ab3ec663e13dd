"""Units that fail independently, and their distribution tilted toward a rare event."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..kernel import inner_kernel


class Fleet(NamedTuple):
    """Each unit is up, down, or short of `derated_mw`. A firm one has rates of 0."""

    capacity_mw: Floats
    outage_rate: Floats
    derated_mw: Floats
    derated_rate: Floats

    def only(self, units: Flags | Ints) -> "Fleet":
        return Fleet(*(column[units] for column in self))


@inner_kernel
def tilted_rates(fleet: Fleet, k: int, tilt: float) -> tuple[float, float, float]:
    """Unit k's chances of being down and derated, with each state weighted by exp(tilt x MW lost).

    The third value is the logarithm of the weights' mean.
    """
    down, derated = fleet.outage_rate[k], fleet.derated_rate[k]
    if tilt == 0 or down + derated == 0:
        return down, derated, 0.0
    up = 1 - down - derated
    down *= np.exp(min(max(tilt * fleet.capacity_mw[k], -300.0), 300.0))
    if derated > 0:
        derated *= np.exp(min(max(tilt * fleet.derated_mw[k], -300.0), 300.0))
    total = up + down + derated
    return down / total, derated / total, np.log(total)


@inner_kernel
def tilt_toward(fleet: Fleet, weight: Floats, target: float) -> tuple[float, float, float]:
    """The tilt t >= 0 under which Y = sum of weight x MW lost has about the mean `target`.

    Also Chernoff's bound on P(Y > target), which is E exp(t (Y - target)), and a rough mean excess for each unit
    of that bound.
    """
    reach = largest = 0.0
    for k in range(len(weight)):
        lost = fleet.capacity_mw[k] if fleet.outage_rate[k] > 0 else fleet.derated_mw[k]
        if fleet.outage_rate[k] + fleet.derated_rate[k] > 0:
            reach += max(weight[k], 0.0) * lost
            largest = max(largest, abs(weight[k]) * lost)
    if reach <= target + 1e-7:
        return 0.0, 0.0, 0.0
    tilt, low, high = 0.0, 0.0, np.inf
    for attempt in range(40):
        mean = variance = exponent = 0.0
        for k in range(len(weight)):
            if weight[k] != 0:
                down, derated, log_mean = tilted_rates(fleet, k, tilt * weight[k])
                whole, part = weight[k] * fleet.capacity_mw[k], weight[k] * fleet.derated_mw[k]
                own = down * whole + derated * part
                mean += own
                variance += down * whole * whole + derated * part * part - own * own
                exponent += log_mean
        spread, bound = np.sqrt(max(variance, 0.0)), np.exp(min(exponent - tilt * target, 0.0))
        if (
            abs(mean - target) <= 0.3 * spread
            or (tilt == 0 and mean > target)
            or bound < 1e-30
            or attempt == 39
        ):
            return tilt, bound, max(mean - target, 0.0) + spread / (1 + tilt * spread) ** 2
        low, high = (tilt, high) if mean < target else (low, tilt)
        tilt += min((target - mean) / max(variance, 1e-300), tilt + 3 / largest)
        if not low < tilt < high:
            tilt = (low + high) / 2
    return 0.0, 1.0, 0.0
