"""Linear network equations on the block LU: the DC power flow, and its like for voltage magnitudes."""

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import kernel
from .block_lu import factor, solve
from .pattern import Pattern, slot_of


@kernel
def solve_laplacian(
    pattern: Pattern,
    ends: Ints,
    weight: Floats,
    offset: Floats,
    injection: Floats,
    free: Floats,
    fixed: Floats,
) -> tuple[Floats, Floats]:
    """The x (n,) for which the flows weight (x_from - x_to - offset) carry `injection` away from each free bus.

    `ends` is (2, edges). x is `fixed` where `free` is 0. Also returns the factors, in which each block is a multiple
    of the identity, so that one more solve serves two sets of injections.
    """
    n = len(free)
    blocks, x = np.zeros((n + 2 * len(pattern.l_row), 4)), np.zeros((n, 2))
    for k in range(len(weight)):
        for end in range(2):
            near, far = ends[end, k], ends[1 - end, k]
            across = pattern.y_block[slot_of(pattern, near, far)]
            blocks[near, 0] += weight[k] * free[near]
            blocks[across, 0] -= weight[k] * free[near] * free[far]
            x[near, 0] += weight[k] * ((1 - 2 * end) * offset[k] + (1 - free[far]) * fixed[far])
    for i in range(n):
        blocks[i, 0] += 1 - free[i]
        x[i, 0] = x[i, 0] + injection[i] if free[i] else fixed[i]
    for block in range(len(blocks)):
        blocks[block, 3] = blocks[block, 0]
    factor(pattern, blocks)
    solve(pattern, blocks, x)
    return x[:, 0].copy(), blocks
