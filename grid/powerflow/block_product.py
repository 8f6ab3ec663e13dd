"""The inner step of the block LU as three vector instructions, which numba would not find by itself."""

from typing import Any

from llvmlite import ir
from numba import types

from ..kernel import instruction

_BLOCK = ir.VectorType(ir.DoubleType(), 4)


@instruction
def subtract_product(_: Any, blocks: Any, target: Any, left: Any, others: Any, right: Any) -> Any:
    """`blocks[target] -= left @ others[right]`, for contiguous (n, 4) arrays and a tuple of four, all by rows."""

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
