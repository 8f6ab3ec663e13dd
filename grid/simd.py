"""A number type for kernels that holds one value for each of `WIDTH` outages.

LLVM lowers it to whatever vector instructions the processor has. It lives in arrays whose last axis is the
lanes. Arithmetic and comparisons work lane by lane; a plain number stands for itself in every lane, and single
precision gives way to double. `where`, `greater` and `lesser` also take plain numbers alone, so that a rule written
with them serves one grid and a batch of outages alike.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from .kernel import instruction

WIDTH = 8
Lanes = Any  # as type checkers see it
# numba compiles a kernel again for each type of integer that it is given, and for each literal.
as_int: Any = np.int64


class _LanesType(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"lanes{WIDTH}x{bits}")


def _vector(kind: _LanesType) -> Any:
    return ir.VectorType({1: ir.IntType(1), 32: ir.FloatType(), 64: ir.DoubleType()}[kind.bits], WIDTH)


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _vector(kind)))
_MASK, _DOUBLE = _LanesType(1), _LanesType(64)


def lane_array(*shape: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros of (*shape, WIDTH), aligned so that no row of lanes straddles two cache lines."""
    size = math.prod(shape) * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    first = -memory.ctypes.data % 64
    return memory[first : first + size].view(dtype).reshape(*shape, WIDTH)


def _widest(*kinds: Any) -> _LanesType:
    return _LanesType(max((kind.bits for kind in kinds if isinstance(kind, _LanesType)), default=64))


def _as(context: Any, builder: Any, value: Any, kind: Any, wanted: _LanesType) -> Any:
    vector = _vector(wanted)
    if isinstance(kind, _LanesType):
        change = builder.fpext if kind.bits < wanted.bits else builder.fptrunc
        return value if kind == wanted else change(value, vector)
    number = context.cast(builder, value, kind, types.float64 if wanted.bits == 64 else types.float32)
    first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


def _address(context: Any, builder: Any, signature: Any, values: Any, part: int, parts: int) -> Any:
    """Of row `parts` x index + `part`, where the array and the index are the first two arguments."""
    array, intp = signature.args[0], context.get_value_type(types.intp)
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, _vector(_LanesType(array.dtype.bitwidth)).as_pointer())
    return builder.gep(rows, [builder.add(builder.mul(index, intp(parts)), intp(part))])


def _loading(array: Any, index: Any, parts: int) -> Any:
    kind = _LanesType(array.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [_address(context, builder, signature, values, part, parts) for part in range(parts)]
        rows = [builder.load(place, align=4, typ=_vector(kind)) for place in places]
        return rows[0] if parts == 1 else context.make_tuple(builder, signature.return_type, rows)

    return (kind if parts == 1 else types.UniTuple(kind, parts))(array, index), emit


def _storing(array: Any, index: Any, *rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for part, kind in enumerate(signature.args[2:]):
            row = _as(context, builder, values[2 + part], kind, _LanesType(array.dtype.bitwidth))
            builder.store(row, _address(context, builder, signature, values, part, len(rows)), align=4)
        return context.get_dummy_value()

    return types.void(array, index, *rows), emit


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` of a contiguous (n, WIDTH) array."""
    return _loading(array, index, 1)


@instruction
def load_pair(_: Any, array: Any, index: Any) -> Any:
    """`array[index, 0], array[index, 1]` of a contiguous (n, 2, WIDTH) array."""
    return _loading(array, index, 2)


@instruction
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    return _storing(array, index, value)


@instruction
def store_pair(_: Any, array: Any, index: Any, first: Any, second: Any) -> Any:
    return _storing(array, index, first, second)


def _lanewise(result: Any, operands: tuple[Any, ...], kind: _LanesType, work: Callable[..., Any]) -> Any:
    """The signature and code of `work(builder, *operands)`, with all but masks brought to `kind`.

    With no `result` type it is `kind`, or a plain number where no operand has lanes.
    """

    plain = not any(isinstance(operand, _LanesType) for operand in operands)
    if plain and result is None:
        return _plain(operands, work)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        return work(builder, *(v if k == _MASK else _as(context, builder, v, k, kind) for v, k in given))

    return (result or kind)(*operands), emit


def _plain(operands: tuple[Any, ...], work: Callable[..., Any]) -> Any:
    """As `_lanewise`, where no operand has lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        return work(
            builder,
            *(v if k == types.boolean else context.cast(builder, v, k, types.float64) for v, k in given),
        )

    return types.float64(*operands), emit


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def call(builder: Any, x: Any) -> Any:
        full_name = f"llvm.{name}.v{WIDTH}{x.type.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(x.type, [x.type]), full_name
        )
        return builder.call(function, [x])

    return call


def _choose(comparison: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(comparison, y, x), y, x)


@instruction
def spread(_: Any, number: Any) -> Any:
    """The number in every lane, in its own precision."""
    kind = _LanesType(32) if number == types.float32 else _DOUBLE
    return _lanewise(kind, (number,), kind, lambda builder, x: x)


@instruction
def single(_: Any, x: Any) -> Any:
    """In single precision."""
    return _lanewise(_LanesType(32), (x,), _LanesType(32), lambda builder, x: x)


@instruction
def where(_: Any, mask: Any, x: Any, y: Any) -> Any:
    return _lanewise(None, (mask, x, y), _widest(x, y), ir.IRBuilder.select)


@instruction
def greater(_: Any, x: Any, y: Any) -> Any:
    """The maximum, or `x` where `y` is not a number."""
    return _lanewise(None, (x, y), _widest(x, y), _choose(">"))


@instruction
def lesser(_: Any, x: Any, y: Any) -> Any:
    return _lanewise(None, (x, y), _widest(x, y), _choose("<"))


@instruction
def magnitude(_: Any, x: Any) -> Any:
    return _lanewise(x, (x,), x, _llvm("fabs"))


@instruction
def root(_: Any, x: Any) -> Any:
    return _lanewise(x, (x,), x, _llvm("sqrt"))


@instruction
def bits(_: Any, mask: Any) -> Any:
    """An integer whose bit k is lane k of a comparison."""

    def gather(builder: Any, flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return _lanewise(types.int64, (mask,), _MASK, gather)


@instruction
def mask_of(_: Any, number: Any) -> Any:
    """The inverse of `bits`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.cast(builder, values[0], signature.args[0], types.int64)
        return builder.bitcast(builder.trunc(whole, ir.IntType(WIDTH)), _vector(_MASK))

    return _MASK(number), emit


@instruction
def lane_of(_: Any, x: Any, lane: Any) -> Any:
    """One lane of a value in double precision."""
    return types.float64(_DOUBLE, lane), lambda _, builder, __, values: builder.extract_element(*values)


def _define(operation: Any, work: Callable[..., Any], result: _LanesType | None = None) -> None:
    def typer(x: Any, y: Any) -> Any:
        return (result or _widest(x, y)) if isinstance(x, _LanesType) or isinstance(y, _LanesType) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, code = _lanewise(signature.return_type, signature.args, _widest(*signature.args), work)
        return code(context, builder, signature, values)

    type_callable(operation)(lambda context: typer)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *operands)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operation in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(
            _operation, lambda builder, x, y, f=_instruction: getattr(builder, f)(x, y, flags=["contract"])
        )
for _operation, _sign in {operator.gt: ">", operator.lt: "<", operator.eq: "=="}.items():
    _define(_operation, lambda builder, x, y, sign=_sign: builder.fcmp_ordered(sign, x, y), _MASK)
