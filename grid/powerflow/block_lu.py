"""LU of a matrix of 2x2 blocks on a fixed pattern, with no pivoting between buses.

`blocks` is (n + 2 len(l_row), 4), each block by rows. Vectors are (n, 2).
"""

import numpy as np

from ..arrays import Floats
from ..kernel import kernel
from .block_product import subtract_product
from .pattern import Pattern


@kernel
def factor(pattern: Pattern, blocks: Floats) -> None:
    """In place, A = L U with unit diagonal blocks in L. U's diagonal blocks are left inverted."""
    start, updates = pattern.l_start, pattern.updates
    n = len(start) - 1
    lower = blocks[n:]
    upper = blocks[n + len(pattern.l_row) :]
    done = np.uint64(0)
    for k in range(n):
        scale = 1 / (blocks[k, 0] * blocks[k, 3] - blocks[k, 1] * blocks[k, 2])
        d0, d1, d2, d3 = (
            blocks[k, 3] * scale,
            -blocks[k, 1] * scale,
            -blocks[k, 2] * scale,
            blocks[k, 0] * scale,
        )
        blocks[k, 0], blocks[k, 1], blocks[k, 2], blocks[k, 3] = d0, d1, d2, d3
        first, last = start[k], start[k + 1]
        for below in range(first, last):
            a0, a1, a2, a3 = lower[below, 0], lower[below, 1], lower[below, 2], lower[below, 3]
            l0, l1, l2, l3 = a0 * d0 + a1 * d2, a0 * d1 + a1 * d3, a2 * d0 + a3 * d2, a2 * d1 + a3 * d3
            lower[below, 0], lower[below, 1], lower[below, 2], lower[below, 3] = l0, l1, l2, l3
            for right in range(first, last):
                subtract_product(blocks, updates[done], (l0, l1, l2, l3), upper, right)
                done += np.uint64(1)


@kernel
def solve(pattern: Pattern, blocks: Floats, x: Floats) -> None:
    """In place, x <- A^-1 x."""
    start, row = pattern.l_start, pattern.l_row
    n = len(start) - 1
    lower = blocks[n:]
    upper = blocks[n + len(row) :]
    for k in range(n):
        a, b = x[k, 0], x[k, 1]
        for entry in range(start[k], start[k + 1]):
            i = row[entry]
            x[i, 0] -= lower[entry, 0] * a + lower[entry, 1] * b
            x[i, 1] -= lower[entry, 2] * a + lower[entry, 3] * b
    for k in range(n - 1, -1, -1):
        a, b = x[k, 0], x[k, 1]
        for entry in range(start[k], start[k + 1]):
            i = row[entry]
            a -= upper[entry, 0] * x[i, 0] + upper[entry, 1] * x[i, 1]
            b -= upper[entry, 2] * x[i, 0] + upper[entry, 3] * x[i, 1]
        x[k, 0] = blocks[k, 0] * a + blocks[k, 1] * b
        x[k, 1] = blocks[k, 2] * a + blocks[k, 3] * b


@kernel
def solve_transposed(pattern: Pattern, blocks: Floats, x: Floats) -> None:
    """In place, x <- A^-T x: forward through U^T, then back through L^T."""
    start, row = pattern.l_start, pattern.l_row
    n = len(start) - 1
    lower = blocks[n:]
    upper = blocks[n + len(row) :]
    for k in range(n):
        a = blocks[k, 0] * x[k, 0] + blocks[k, 2] * x[k, 1]
        b = blocks[k, 1] * x[k, 0] + blocks[k, 3] * x[k, 1]
        x[k, 0], x[k, 1] = a, b
        for entry in range(start[k], start[k + 1]):
            i = row[entry]
            x[i, 0] -= upper[entry, 0] * a + upper[entry, 2] * b
            x[i, 1] -= upper[entry, 1] * a + upper[entry, 3] * b
    for k in range(n - 1, -1, -1):
        a, b = x[k, 0], x[k, 1]
        for entry in range(start[k], start[k + 1]):
            i = row[entry]
            a -= lower[entry, 0] * x[i, 0] + lower[entry, 2] * x[i, 1]
            b -= lower[entry, 1] * x[i, 0] + lower[entry, 3] * x[i, 1]
        x[k, 0], x[k, 1] = a, b
