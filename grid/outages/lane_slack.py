"""The distributed slack in lanes, with the imbalance as one more unknown."""

import numpy as np

from ..kernel import inner_kernel
from ..powerflow.distributed_slack import allowed_pickup
from ..simd import Lanes, bits, greater, load, load_pair, magnitude, spread, store, store_pair, where
from .batch import IntactGrid, LaneEquations, OutageBatch

_SETTLED = 1e-12


@inner_kernel
def add_pickup(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, active: int) -> None:
    """Add each unit's part of the imbalance to `p_gap`; what no unit can take goes to the reference bus.

    Units take one share of their Pmax, each cut to its range. The total is concave in the size of that share, so
    Newton's method from below ends in a few passes.
    """
    imbalance, share = load_pair(batch.balance, 0)
    left = imbalance
    for _ in range(len(intact.sharing) + 2):
        left, all_capacity, open_capacity = imbalance, spread(0.0), spread(0.0)
        for k in range(len(intact.sharing)):
            g = int(intact.sharing[k])
            capacity, p = load(batch.capacity, g), intact.gen_p[g]
            wanted = share * capacity
            pickup = allowed_pickup(wanted, p, intact.gen_capacity[g])
            still_open = where(pickup == wanted, capacity, 0.0)
            store(batch.pickup, g, pickup)
            store(batch.open_capacity, g, still_open)
            left, all_capacity, open_capacity = (
                left - pickup,
                all_capacity + capacity,
                open_capacity + still_open,
            )
        too_far = left * imbalance < 0.0
        if not active & bits(magnitude(left) > _SETTLED) & (bits(too_far) | bits(open_capacity > 0.0)):
            break
        onward = where(open_capacity > 0.0, share + left / open_capacity, share)
        restart = where(too_far, imbalance / greater(all_capacity, _SETTLED), onward)
        share = where(magnitude(left) > _SETTLED, restart, share)
    store_pair(batch.balance, 0, imbalance, share)
    for k in range(len(intact.sharing)):
        i = intact.gen_bus[intact.sharing[k]]
        store(rows.p_gap, i, load(rows.p_gap, i) + load(batch.pickup, intact.sharing[k]))
    store(rows.p_gap, intact.reference, load(rows.p_gap, intact.reference) + left)


@inner_kernel
def balance_residual(intact: IntactGrid, batch: OutageBatch, residual: np.ndarray) -> tuple[Lanes, Lanes]:
    """Add the pickup that leaves the reference bus nothing to supply. Returns it, and the open capacity."""
    delivery = intact.delivery
    surplus, open_capacity, delivered = spread(0.0), spread(0.0), spread(0.0)
    for i in range(len(delivery)):
        p, q = load_pair(residual, i)
        surplus += p * delivery[i, 0] + q * delivery[i, 1]
    for k in range(len(intact.sharing)):
        capacity = load(batch.open_capacity, intact.sharing[k])
        open_capacity += capacity
        delivered += capacity * delivery[intact.gen_bus[intact.sharing[k]], 0]
    share = where(open_capacity > 0.0, (0.0 - surplus) / delivered, 0.0)
    for k in range(len(intact.sharing)):
        i = intact.gen_bus[intact.sharing[k]]
        p, q = load_pair(residual, i)
        store_pair(residual, i, p + share * load(batch.open_capacity, intact.sharing[k]), q)
    return where(open_capacity > 0.0, share * open_capacity, 0.0 - surplus), open_capacity
