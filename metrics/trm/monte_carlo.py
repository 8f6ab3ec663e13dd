"""The paper's test of its formula: seeded samples of every parameter, each re-solved in AC."""

import math
from statistics import NormalDist

import numpy as np

from ..records import Progress
from .result import Quantile, Verification
from .spread import Spread

SAMPLES = 10_000
_PROBABILITIES = (0.9, 0.95, 0.99, 0.995)
_SEED = 2004


def verify_by_sampling(spread: Spread, progress: Progress, samples: int = SAMPLES) -> Verification:
    least, parameters, random = spread.least, spread.parameters, np.random.default_rng(_SEED)
    label, capabilities, unsolved = f"Monte Carlo: {least.transfer.name}", np.zeros(samples), 0
    for count in range(samples):
        if count % 50 == 0:
            progress(label, count, samples)
        sampled = least.again(parameters.moved(least.flow.network, parameters.sample(random)))
        capabilities[count] = sampled.mw
        unsolved += sampled.flow is None
    progress(label, samples, samples)
    shortfall = least.binding.mw - capabilities
    quantiles = {}
    for probability in sorted({*_PROBABILITIES, spread.probability}):
        # The count of samples under a quantile is binomial, whatever their law.
        step = math.sqrt(probability * (1 - probability) / samples)
        low, middle, high = np.quantile(
            shortfall, np.clip(probability + step * np.array([-1, 0, 1]), 0, 1)
        ).tolist()
        formula_mw = NormalDist().inv_cdf(probability) * spread.sigma_mw
        quantiles[f"{probability:g}"] = Quantile(
            formula_mw, spread.trm_mw(probability), middle, (high - low) / 2
        )
    return Verification(samples, unsolved, float(capabilities.std()), quantiles)
