"""Which buses are joined, which islands have a supply, and each one's reference (slack) bus."""

import numpy as np

from ..arrays import Ints
from ..kernel import kernel
from ..model.network import ISOLATED
from .equipment import Equipment
from .pattern import Pattern


@kernel
def find_islands(pattern: Pattern, equipment: Equipment) -> tuple[Ints, Ints]:
    """Each bus's island, or -1 with no supply, and each island's reference bus by `Network.reference_claims`."""
    kind, gen_bus = equipment.bus_kind, equipment.gen_bus
    n = len(kind)
    root = np.arange(n)
    for k in range(len(equipment.branch_on)):
        a, b = np.int64(pattern.branch_from[k]), np.int64(pattern.branch_to[k])
        if equipment.branch_on[k] and kind[a] != ISOLATED and kind[b] != ISOLATED:
            while root[a] != a:
                root[a] = root[root[a]]
                a = root[a]
            while root[b] != b:
                root[b] = root[root[b]]
                b = root[b]
            root[min(a, b)] = max(a, b)
    for i in range(n - 1, -1, -1):
        root[i] = root[root[i]]
    island = np.full(n, -1)
    reference = np.zeros(len(gen_bus), np.int64)
    best_claim = np.zeros(len(gen_bus))
    count = 0
    for g in range(len(gen_bus)):
        bus = gen_bus[g]
        claim = equipment.reference_claim[g]
        if not equipment.gen_on[g] or kind[bus] == ISOLATED or claim < 0:
            continue
        if island[root[bus]] < 0:
            island[root[bus]] = count
            best_claim[count] = -1
            count += 1
        found = island[root[bus]]
        if claim > best_claim[found]:
            best_claim[found], reference[found] = claim, bus
    for i in range(n):
        island[i] = island[root[i]]
    return island, reference[:count]
