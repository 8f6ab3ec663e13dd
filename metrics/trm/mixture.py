"""A capability's distribution as a mixture of normal distributions."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...grid.arrays import Floats

_LEAST_SIGMA_MW = 1e-7
_MOST_PARTS = 1024


class NormalMixture(NamedTuple):
    weight: Floats
    mean_mw: Floats
    sigma_mw: Floats

    def below(self, mw: Floats | float) -> Floats:
        """The probability of a capability under each of these."""
        return (
            ndtr((np.asarray(mw)[..., None] - self.mean_mw) / np.maximum(self.sigma_mw, _LEAST_SIGMA_MW))
            @ self.weight
        )

    def quantile(self, probability: float) -> float:
        """By quartering a bracket, since the mixture may have atoms."""
        low, high = (
            float((self.mean_mw - 9 * self.sigma_mw).min()) - 1e-6,
            float((self.mean_mw + 9 * self.sigma_mw).max()) + 1e-6,
        )
        for _ in range(13):
            points = np.linspace(low, high, 5)
            quarter = int(np.count_nonzero(self.below(points[1:-1]) <= probability + 1e-12))
            low, high = points[quarter], points[quarter + 1]
        return (low + high) / 2

    def shifted(self, by_mw: float, probability: float) -> "NormalMixture":
        """After one more independent move, which happens with that probability."""
        weight = np.concatenate([self.weight * (1 - probability), self.weight * probability])
        mixture = NormalMixture(
            weight, np.concatenate([self.mean_mw, self.mean_mw + by_mw]), np.tile(self.sigma_mw, 2)
        )
        return mixture._merged() if len(weight) > _MOST_PARTS else mixture

    def _merged(self) -> "NormalMixture":
        """Neighbouring parts become one with the same mean and variance."""
        span = np.ptp(self.mean_mw) or 1.0
        cell = ((self.mean_mw - self.mean_mw.min()) * (_MOST_PARTS / 4 / span)).astype(int)
        weight = np.bincount(cell, self.weight).astype(float)
        mean = np.bincount(cell, self.weight * self.mean_mw) / np.maximum(weight, 1e-300)
        variance = np.bincount(cell, self.weight * (self.sigma_mw**2 + (self.mean_mw - mean[cell]) ** 2))
        kept = weight > 1e-15
        return NormalMixture(weight[kept], mean[kept], np.sqrt(variance[kept] / weight[kept]))
