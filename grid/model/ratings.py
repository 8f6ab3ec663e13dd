"""What a branch's rating limits: apparent power, active power or current, at one end or both.

A branch has one figure for its rating, which keys set: the lowest of its limits, in MVA at 1 pu. Its weights are
(2 ends, 3 bases): that figure over each limit, and 0 where there is no such limit. Its duty is the greatest of the
weighted flows, and its loading is the duty over the rating.
"""

import numpy as np

from ..arrays import Floats

BASES = ("mva", "mw", "current")  # a current is given as MVA over the pu voltage
MVA, MW, CURRENT = range(3)


def at_both_ends(basis: int) -> Floats:
    """The weights of a rating that has one basis, and holds at both ends."""
    return np.eye(len(BASES))[[basis, basis]]


def rating_and_weights(limits_mva: Floats) -> tuple[float, Floats]:
    """From one branch's (2 ends, 3 bases) limits, which are infinite where it has none."""
    rating_mva = float(limits_mva.min())
    return (rating_mva, rating_mva / limits_mva) if rating_mva < np.inf else (0.0, at_both_ends(MVA))
