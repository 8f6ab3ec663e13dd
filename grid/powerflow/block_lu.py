"""LU of a matrix of 2x2 blocks on a fixed pattern, with no pivoting between buses.

`blocks` is (n + 2 len(l_row), 4), each block by rows. Vectors are (n, 2).
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ..arrays import Floats
from ..kernel import instruction, kernel
from .pattern import Pattern

_BLOCK = ir.VectorType(ir.DoubleType(), 4)


@instruction
def _subtract_product(_: Any, blocks: Any, target: Any, left: Any, others: Any, right: Any) -> Any:
    """`blocks[target] -= left @ others[right]`, for contiguous (n, 4) arrays and a tuple of four, all by rows.

    It is three vector instructions, which numba would not find by itself.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(array: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            row = context.cast(builder, values[array + 1], signature.args[array + 1], types.intp)
            return builder.gep(builder.bitcast(data, _BLOCK.as_pointer()), [row])

        def picked(block: Any, places: list[int]) -> Any:
            return builder.shuffle_vector(block, block, ir.VectorType(ir.IntType(32), 4)(places))

        a = _BLOCK(ir.Undefined)
        for place in range(4):
            a = builder.insert_element(a, builder.extract_value(values[2], place), ir.IntType(32)(place))
        b, total = (builder.load(address(array), align=8, typ=_BLOCK) for array in (3, 0))
        for k in (0, 1):
            column, row = picked(a, [k, k, 2 + k, 2 + k]), picked(b, [2 * k, 2 * k + 1] * 2)
            total = builder.fsub(total, builder.fmul(column, row, flags=["contract"]), flags=["contract"])
        builder.store(total, address(0), align=8)
        return context.get_dummy_value()

    return types.void(blocks, target, left, others, right), emit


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
                _subtract_product(blocks, updates[done], (l0, l1, l2, l3), upper, right)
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
