"""Plain data to bytes and back. This is format 1: what it reads can never change.

A packed value is MessagePack, compressed as a zlib or an xz stream, with four extension types:

1. A long map as a table: MessagePack of `[names, column]`. A column is a list, an array, or, where the rows are
   all maps with the same members, a map from each member to its column.
2. An array of 4-byte floats, little-endian, with the first bytes of all of them first, then the second, and so on.
3. The same for 8-byte floats.
4. A column of maps of floats whose members differ: MessagePack of `[each map's names, one array of all values]`.
"""

import lzma
import zlib
from typing import Any

import msgspec
import numpy as np
from msgspec.msgpack import Ext

_TABLE, _SINGLES, _DOUBLES, _RAGGED = 1, 2, 3, 4
_LONG = 10
_XZ_MAGIC = b"\xfd7zXZ"
_XZ = {
    "id": lzma.FILTER_LZMA2,
    "preset": 4,
    "dict_size": 1 << 20,
    "lc": 0,
    "pb": 0,
    "mf": lzma.MF_BT2,
    "depth": 16,
    "nice_len": 64,
}
_SINGLE = np.finfo(np.float32)


def pack(value: Any) -> bytes:
    """Every number is kept exactly."""
    return zlib.compress(msgspec.msgpack.encode(value, enc_hook=_plain))


def pack_tightly(value: Any) -> bytes:
    """As `pack`, but slower and a fifth smaller: for what is most of a history."""
    encoded = msgspec.msgpack.encode(value, enc_hook=_plain)
    return lzma.compress(encoded, check=lzma.CHECK_CRC32, filters=[_XZ])


def to_plain(value: Any) -> Any:
    """Records as maps, and numpy's values as Python's."""
    return msgspec.to_builtins(value, enc_hook=_plain)


def pack_tables(plain: Any) -> bytes:
    """Long maps go by columns, with their floats cut to seven digits."""
    return pack_tightly(_tabled(plain))


def unpack(data: bytes) -> Any:
    encoded = lzma.decompress(data) if data.startswith(_XZ_MAGIC) else zlib.decompress(data)
    return msgspec.msgpack.decode(encoded, ext_hook=_extension)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise NotImplementedError(f"a history cannot keep a {type(value).__name__}")


def _tabled(node: Any) -> Any:
    if isinstance(node, dict):
        if len(node) >= _LONG and len(kinds := set(map(type, node.values()))) == 1 and kinds <= {dict, float}:
            return Ext(_TABLE, msgspec.msgpack.encode([list(node), _column(list(node.values()))]))
        return {name: _tabled(member) for name, member in node.items()}
    return [_tabled(item) for item in node] if isinstance(node, list | tuple) else node


def _column(cells: list[Any]) -> Any:
    kinds = set(map(type, cells))
    if kinds == {float}:
        return _array(np.array(cells))
    if kinds == {dict} and cells[0] and len(set(map(tuple, cells))) == 1:
        return dict(
            zip(cells[0], map(_column, map(list, zip(*map(dict.values, cells), strict=True))), strict=True)
        )
    if kinds == {dict}:
        values = [value for cell in cells for value in cell.values()]
        if set(map(type, values)) == {float}:
            return Ext(_RAGGED, msgspec.msgpack.encode([list(map(list, cells)), _array(np.array(values))]))
    return _tabled(cells) if kinds & {dict, list, tuple} else cells


def _array(values: np.ndarray) -> Ext:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    single = not len(sizes) or (sizes.min() >= _SINGLE.tiny and sizes.max() <= _SINGLE.max)
    if not single:  # too small or large for 4 bytes: as few digits, whose trailing zeros then compress
        fraction, exponent = np.frexp(values)
        with np.errstate(over="ignore"):
            rounded = np.ldexp(fraction.astype(np.float32).astype(float), exponent)
        values = np.where(np.isinf(rounded), values, rounded)  # the very largest would round up to infinity
    stored = values.astype("<f4" if single else "<f8")
    return Ext(_SINGLES if single else _DOUBLES, stored.view(np.uint8).reshape(len(values), -1).T.tobytes())


def _extension(code: int, data: memoryview) -> Any:
    if code == _TABLE:
        names, column = msgspec.msgpack.decode(data, ext_hook=_extension)
        return dict(zip(names, _cells(column), strict=True))
    if code == _RAGGED:
        rows, flat = msgspec.msgpack.decode(data, ext_hook=_extension)
        values = iter(flat)
        return [{name: next(values) for name in names} for names in rows]
    width = {_SINGLES: 4, _DOUBLES: 8}[code]
    array = np.frombuffer(data, np.uint8).reshape(width, -1).T.copy().view(f"<f{width}").ravel()
    return (_tidied(array) if code == _SINGLES else array).tolist()


def _cells(column: Any) -> list[Any]:
    if not isinstance(column, dict):
        return column
    return [dict(zip(column, row, strict=True)) for row in zip(*map(_cells, column.values()), strict=True)]


def _tidied(singles: np.ndarray) -> np.ndarray:
    """As doubles of few digits: 1.03 comes back as 1.03, and not as 1.0299999713897705."""
    exact = best = singles.astype(np.float64)
    with np.errstate(all="ignore"):
        magnitude = np.floor(np.log10(np.abs(exact)))
        for digits in (9, 7):
            scale = 10.0 ** (digits - 1 - magnitude)
            rounded = np.round(exact * scale) / scale
            best = np.where(rounded.astype(np.float32) == singles, rounded, best)
    return best
