"""The distributed slack: how running units share an island's imbalance.

Each takes the same fraction of its Pmax, as far as 0 and Pmax allow. What no unit can take falls on the reference
bus, as all of it does with a single slack bus. A reference bus that has room takes its part first: see `dispatch.py`.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import inner_kernel, kernel
from ..simd import Lanes, greater, lesser
from .equations import Equations


@inner_kernel
def allowed_pickup(wanted: Lanes, p: float, capacity: float) -> Lanes:
    """What a unit scheduled at `p` takes of its part, for plain numbers or lanes. It moves no further out of range."""
    return lesser(greater(wanted, min(-p, 0.0)), max(capacity - p, 0.0))


@inner_kernel
def range_end(equations: Equations, pickup: Floats, g: int) -> int:
    """1 if its pickup has brought a unit to Pmax, -1 if to 0, else 0. At either end, others take its part."""
    p, capacity = equations.gen_p[g], equations.gen_capacity[g]
    if capacity <= 0:
        return 0
    return 1 if p < capacity and pickup[g] == capacity - p else -1 if p > 0 and pickup[g] == -p else 0


@kernel
def range_ends(equations: Equations, pickup: Floats) -> Ints:
    """(gens,) `range_end` of each."""
    ends = np.zeros(len(pickup), np.int64)
    for g in range(len(pickup)):
        ends[g] = range_end(equations, pickup, g)
    return ends


@kernel
def participating(equations: Equations, pickup: Floats, direction: Floats) -> Floats:
    """(gens,) the Pmax of each unit that would share a further imbalance of the sign of its `direction`, else 0."""
    capacity = equations.gen_capacity.copy()
    for g in range(len(pickup)):
        wanted = pickup[g] + np.sign(direction[g])
        if direction[g] != 0 and allowed_pickup(wanted, equations.gen_p[g], capacity[g]) == pickup[g]:
            capacity[g] = 0.0
    return capacity


@kernel
def share_imbalance(equations: Equations, imbalance: Floats, pickup: Floats, weight: Floats) -> Floats:
    """Spread each island's imbalance over its units.

    Fills `pickup` (gens,) with each unit's part and `weight` (n,) with each bus's share of one more pu.
    Returns (islands,) what is left for the reference buses: all of it with a single slack.
    """
    capacity, gen_bus, island = equations.gen_capacity, equations.gen_bus, equations.island
    left, taken_first = imbalance.copy(), np.zeros(len(imbalance))
    for k in range(len(left)):
        taken_first[k] = min(max(left[k], equations.reference_room[k, 0]), equations.reference_room[k, 1])
        left[k] -= taken_first[k]
    open_capacity = np.zeros(len(left))
    full = np.zeros(len(capacity), np.bool_)
    pickup[:] = 0.0
    weight[:] = 0.0
    settled = not equations.distributed_slack
    while not settled:
        settled = True
        open_capacity[:] = 0.0
        for g in range(len(capacity)):
            if capacity[g] > 0 and not full[g]:
                open_capacity[island[gen_bus[g]]] += capacity[g]
        to_share = left.copy()
        for g in range(len(capacity)):
            if capacity[g] > 0 and not full[g]:
                k = island[gen_bus[g]]
                pickup[g] = to_share[k] * capacity[g] / open_capacity[k]
                allowed = allowed_pickup(pickup[g], equations.gen_p[g], capacity[g])
                if abs(allowed - pickup[g]) > 0:
                    pickup[g], full[g], settled = allowed, True, False
                    left[k] -= allowed
    for k in range(len(left)):
        if equations.reference_room[k, 0] < imbalance[k] < equations.reference_room[k, 1]:
            open_capacity[k] = 0.0
    for g in range(len(capacity)):
        if capacity[g] > 0 and not full[g] and open_capacity[island[gen_bus[g]]] > 0:
            weight[gen_bus[g]] += capacity[g] / open_capacity[island[gen_bus[g]]]
    for k in range(len(left)):
        if open_capacity[k] > 0:
            left[k] = 0.0
        else:
            weight[equations.reference[k]] = 1.0
        left[k] += taken_first[k]
    return left
