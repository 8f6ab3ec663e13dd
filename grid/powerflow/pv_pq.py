"""PV/PQ switching: when a bus that holds a voltage goes to a reactive limit, and when it comes back.

This is the rule for Newton's method, the outages and the continuation power flow. `at_limit` is 1 at Qmax, -1 at
Qmin and 0 for a bus that holds its voltage.
"""

import numpy as np

from ..kernel import inner_kernel
from ..simd import Lanes, greater, where


@inner_kernel
def switching_excess(
    at_limit: Lanes, reactive: Lanes, q_min: Lanes, q_max: Lanes, overvoltage: Lanes
) -> Lanes:
    """Above 0 if the bus is due to switch. It takes plain numbers or lanes, per unit.

    A PV bus is due by the reactive power that it gives beyond a limit. One at Qmax is due by how far its voltage
    is above the set-point, and one at Qmin by how far below. With Qmin = Qmax there is nothing to come back to.
    """
    leaving = where(q_min == q_max, -np.inf, at_limit * overvoltage)
    return where(at_limit == 0.0, greater(reactive - q_max, q_min - reactive), leaving)


@inner_kernel
def after_switch(at_limit: float, reactive: float, q_max: float) -> int:
    """The new `at_limit` of a bus that is due."""
    return 0 if at_limit != 0 else 1 if reactive > q_max else -1
