"""Plain data to bytes and back. This is format 1: what it reads can never change.

A packed value is MessagePack, compressed as a zlib or an xz stream, with three extension types:

1. A long map as a table: MessagePack of `[names, column]`. A column is a list, an array, or, where the rows are
   all maps with the same members, a map from each member to its column.
2. An array of 4-byte floats, little-endian, with the first bytes of all of them first, then the second, and so on.
3. The same for 8-byte floats.
"""

import lzma
import zlib
from typing import Any

import msgspec
import numpy as np
from msgspec.msgpack import Ext

_TABLE, _SINGLES, _DOUBLES = 1, 2, 3
_LONG = 10
_XZ_MAGIC = b"\xfd7zXZ"
_XZ = {
    "id": lzma.FILTER_LZMA2,
    "preset": 4,
    "dict_size": 1 << 20,
    "lc": 0,
    "pb": 0,
    "mf": lzma.MF_HC4,
    "depth": 8,
}
_SINGLE = np.finfo(np.float32)


def pack(value: Any) -> bytes:
    """Every number is kept exactly."""
    return zlib.compress(msgspec.msgpack.encode(value, enc_hook=_plain))


def pack_tables(value: Any) -> bytes:
    """Long maps go by columns, with their floats at 4 bytes where that loses nothing but digits.

    These are most of a history, and xz makes them a fifth smaller than zlib does.
    """
    encoded = msgspec.msgpack.encode(_tabled(msgspec.to_builtins(value, enc_hook=_plain)))
    return lzma.compress(encoded, check=lzma.CHECK_CRC32, filters=[_XZ])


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
    return _tabled(cells) if kinds & {dict, list, tuple} else cells


def _array(values: np.ndarray) -> Ext:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    single = not len(sizes) or (sizes.min() >= _SINGLE.tiny and sizes.max() <= _SINGLE.max)
    stored = values.astype("<f4" if single else "<f8")
    return Ext(_SINGLES if single else _DOUBLES, stored.view(np.uint8).reshape(len(values), -1).T.tobytes())


def _extension(code: int, data: memoryview) -> Any:
    if code == _TABLE:
        names, column = msgspec.msgpack.decode(data, ext_hook=_extension)
        return dict(zip(names, _cells(column), strict=True))
    width = {_SINGLES: 4, _DOUBLES: 8}[code]
    values = np.frombuffer(data, np.uint8).reshape(width, -1).T.copy().view(f"<f{width}").ravel()
    return (_tidied(values) if code == _SINGLES else values).tolist()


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
