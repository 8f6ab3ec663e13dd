"""An axis: its range, its scale and its round ticks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...grid.arrays import Floats


@dataclass(frozen=True)
class Axis:
    label: str  # with its unit
    low: float
    high: float
    log: bool = False
    own_ticks: Callable[[int], Sequence[tuple[float, str]]] | None = None  # gives at most so many

    @classmethod
    def around(cls, label: str, *values: ArrayLike, log: bool = False, margin: float = 0.04) -> "Axis":
        """An axis that holds all of these values that can be drawn."""
        pooled = np.concatenate([np.ravel(np.asarray(each, float)) for each in values] or [[]])
        pooled = pooled[np.isfinite(pooled) & ((pooled > 0) | (not log))]
        low, high = (float(pooled.min()), float(pooled.max())) if len(pooled) else (1.0, 1.0)
        if log:
            return cls(
                label, 10.0 ** math.floor(math.log10(low)), 10.0 ** (math.floor(math.log10(high)) + 1), True
            )
        room = (high - low) * margin if high - low > 1e-9 * abs(high) else abs(high) * 0.05 or 1.0
        return cls(label, low - room if low else 0.0, high + room)

    def share(self, values: ArrayLike) -> Floats:
        """How far along each value lies: 0 to 1 inside the range, and not finite where it cannot be drawn."""
        with np.errstate(all="ignore"):
            scaled, low, high = (
                np.log10(v) if self.log else v for v in (np.asarray(values, float), self.low, self.high)
            )
            return np.asarray((scaled - low) / (high - low))

    def value(self, share: ArrayLike) -> Floats:
        share = np.asarray(share, float)
        return (
            self.low * (self.high / self.low) ** share
            if self.log
            else self.low + (self.high - self.low) * share
        )

    def ticks(self, most: int) -> Sequence[tuple[float, str]]:
        most = max(2, most)
        if self.own_ticks:
            return self.own_ticks(most)
        if not (
            math.isfinite(self.high - self.low) and self.high > self.low and (self.low > 0 or not self.log)
        ):
            return []
        if self.log:
            first, last = math.ceil(math.log10(self.low) - 1e-9), math.floor(math.log10(self.high) + 1e-9)
            powers = range(last, first - 1, -max(1, math.ceil((last - first + 1) / most)))
            return [
                (10.0**power, f"{10.0**power:g}" if -2 <= power <= 3 else f"1e{power}") for power in powers
            ][::-1]
        decade = 10.0 ** math.floor(math.log10((self.high - self.low) / most))
        ticks: list[tuple[float, str]] = []
        for step in (decade * size for size in (1, 2, 5, 10, 20)):
            counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
            if len(counts) < 2 and ticks:
                break
            ticks = [(count * step, f"{count * step:zg}") for count in counts]
            if len(ticks) <= most:
                break
        return ticks
