"""States of the units and components for `--verify`: the likeliest enumerated, the rest sampled.

`rates` is (elements, 3): each one's chance of being UP, DERATED and DOWN. States are (states, elements).
"""

from itertools import product

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from ...grid.arrays import Floats, Ints

UP, DERATED, DOWN = range(3)


def enumerated(rates: Floats, most: int) -> tuple[Ints, bool]:
    """Every state and True, if there are few enough; else no outage and the likeliest single ones."""
    choices = [np.flatnonzero(row) for row in rates]
    if sum(np.log(len(each)) for each in choices) <= np.log(most):
        return np.array(list(product(*choices)), np.int8), True
    count = min(np.count_nonzero(rates[:, 1:]), most // 8)
    likeliest = np.argsort(-rates[:, 1:], axis=None, kind="stable")[:count]
    states = np.zeros((1 + count, len(rates)), np.int8)
    states[1 + np.arange(count), likeliest // 2] = 1 + likeliest % 2
    return states, False


def sampled(rates: Floats, proposals: list[Floats], count: int) -> tuple[Ints, Floats]:
    """Seeded states, an equal number from each of the proposed rates, and the weights that undo that choice."""
    draws = np.random.default_rng(0).random((len(proposals), count // len(proposals), len(rates)))
    states = np.concatenate(
        [
            (draw > proposal[:, UP]).astype(np.int8) + (draw > 1 - proposal[:, DOWN])
            for draw, proposal in zip(draws, proposals, strict=True)
        ]
    )
    mixture = logsumexp([log_chance(proposal, states) for proposal in proposals], axis=0)
    return states, np.exp(log_chance(rates, states) - mixture) * len(proposals)


def log_chance(rates: Floats, states: Ints) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(rates)[np.arange(len(rates)), states].sum(axis=1)


def tilted_rates(rates: Floats, exponents: Floats) -> Floats:
    """Exponential tilting, for importance sampling: each rate times exp(exponent), normalised."""
    with np.errstate(divide="ignore"):
        return softmax(np.log(rates) + exponents, axis=1)


def tilt_to_lose(rates: Floats, lost_mw: Floats, wanted_mw: float) -> float:
    """The t for which `tilted_rates(rates, t * lost_mw)` loses this much on average; 0 if none is needed or will do."""

    def beyond_mw(tilt: float) -> float:
        return float((tilted_rates(rates, tilt * lost_mw) * lost_mw).sum()) - wanted_mw

    wanted_mw = min(wanted_mw, 0.7 * float((lost_mw * (rates > 0)).max(axis=1).sum()))
    return float(brentq(beyond_mw, 0, 100)) if beyond_mw(0) < 0 < beyond_mw(100) else 0.0  # pyright: ignore[reportArgumentType]
