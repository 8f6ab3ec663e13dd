"""The paper's test of its formula: seeded samples of every parameter, each re-solved in AC."""

import math
from statistics import NormalDist

import numpy as np

from ..records import Progress
from .reliability_margin import ReliabilityMargin
from .result import Quantile, Verification

SAMPLES = 10_000
_PROBABILITIES = (0.9, 0.95, 0.99, 0.995)
_SEED = 2004


def verify_by_sampling(margin: ReliabilityMargin, progress: Progress, samples: int = SAMPLES) -> Verification:
    ttc, parameters, random = margin.ttc, margin.parameters, np.random.default_rng(_SEED)
    label, capabilities, unsolved = f"Monte Carlo: {ttc.transfer.name}", np.zeros(samples), 0
    for count in range(samples):
        if count % 50 == 0:
            progress(label, count, samples)
        sampled = ttc.recomputed(parameters.moved(ttc.flow.network, parameters.sample(random)))
        capabilities[count] = sampled.mw
        unsolved += sampled.flow is None
    progress(label, samples, samples)
    shortfall = ttc.binding.mw - capabilities
    quantiles = {}
    for probability in sorted({*_PROBABILITIES, margin.probability}):
        # The count of samples under a quantile is binomial, whatever their distribution.
        step = math.sqrt(probability * (1 - probability) / samples)
        low, middle, high = np.quantile(
            shortfall, np.clip(probability + step * np.array([-1, 0, 1]), 0, 1)
        ).tolist()
        formula_mw = NormalDist().inv_cdf(probability) * margin.sigma_mw
        quantiles[f"{probability:g}"] = Quantile(
            formula_mw, margin.trm_mw(probability), middle, (high - low) / 2
        )
    return Verification(samples, unsolved, float(capabilities.std()), quantiles)
