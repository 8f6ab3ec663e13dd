"""A case in a MAT-file, versions 5 to 7.

scipy's `loadmat` is not used: one wrong byte can make it crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....decode import limits
from ....decode.binary import check_expansion
from ....errors import Incomplete, InputError

_HEADER_BYTES = 128
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CHARACTERS = {1: "u1", 2: "u1", 4: "u2", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16  # types of element
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)  # classes of array
_COMPLEX = 0x800
_RESAVE = "in MATLAB or Octave, save it with -v7"

Element = tuple[int, memoryview]


def read_mat(data: bytes) -> dict[str, Any]:
    """The fields of the case: the struct `mpc`, else the only struct with buses, else the variables."""
    if len(data) < _HEADER_BYTES and b"MATLAB".startswith(data[:6]):
        raise Incomplete("the file is cut short in its header")
    if data[124:128] in (b"\0\2IM", b"\2\0MI"):
        raise InputError(f"a MAT-file of version 7.3, which is HDF5: {_RESAVE}")
    if data[126:128] not in (b"IM", b"MI"):
        raise InputError(f"not a MAT-file of version 5 to 7: {_RESAVE}")
    variables = _Reader("<" if data[126:128] == b"IM" else ">", len(data)).variables(data)
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"holds {len(cases)} cases: save one alone, or name it mpc")
    if not cases and not {"baseMVA", "bus", "gen", "branch"} <= variables.keys():
        raise Incomplete("the file ends without a whole case: it is cut short, or not a MATPOWER case")
    return cases.get("mpc") or next(iter(cases.values()), variables)


class _Reader:
    def __init__(self, byte_order: str, file_bytes: int) -> None:
        self._order = byte_order
        self._file_bytes = file_bytes
        self._inflated_bytes = 0

    def variables(self, data: bytes) -> dict[str, Any]:
        variables = {}
        for kind, body in self._elements(
            memoryview(data)[_HEADER_BYTES:], Incomplete("the file is cut short")
        ):
            try:
                if kind == _COMPRESSED:
                    kind, body = next(self._elements(self._inflated(body), _damaged()))
                name, variables[name] = self._array((kind, body), 0)
            except InputError:
                raise
            except (ValueError, KeyError, IndexError, OverflowError, StopIteration, zlib.error):
                raise _damaged() from None
        return variables

    def _inflated(self, body: memoryview) -> memoryview:
        inflater, whole = zlib.decompressobj(), bytearray()
        for start in range(0, len(body), 4096):
            piece = inflater.decompress(body[start : start + 4096])
            self._inflated_bytes += len(piece)
            check_expansion(self._file_bytes, self._inflated_bytes)
            whole += piece
        if not inflater.eof:
            raise _damaged()
        return memoryview(whole)

    def _elements(self, data: memoryview, overrun: InputError) -> Iterator[Element]:
        start = 0
        while start < len(data):
            if start + 8 > len(data):
                raise overrun
            kind, size = struct.unpack_from(f"{self._order}II", data, start)
            if kind >> 16:  # up to four bytes share the tag's eight
                yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
                start += 8
            elif start + 8 + size > len(data):
                raise overrun
            else:
                yield kind, data[start + 8 : start + 8 + size]
                start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _array(self, element: Element, depth: int) -> tuple[str, Any]:
        """Its name and value. Kinds that no case needs, such as sparse matrices and objects, give None."""
        if element[0] != _MATRIX:
            raise _damaged()
        if not element[1]:
            return "", np.empty((0, 0))
        parts = self._elements(element[1], _damaged())
        flags = int(self._numbers(next(parts))[0])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or depth > limits.NESTING:
            return "", None
        shape = [int(size) for size in self._numbers(next(parts))[:32].tolist()]
        name = bytes(next(parts)[1]).decode("latin-1")
        if len(shape) != 2 or flags & _COMPLEX or (kind == _STRUCT and shape != [1, 1]):
            return name, None
        if not math.prod(shape):
            return name, "" if kind == _CHAR else np.empty((0, 0))
        if kind == _STRUCT:
            width, names = int(self._numbers(next(parts))[0]), bytes(next(parts)[1])
            fields = (
                names[at : at + width].partition(b"\0")[0].decode("latin-1")
                for at in range(0, len(names), width)
            )
            return name, {
                field: self._array(part, depth + 1)[1] for field, part in zip(fields, parts, strict=True)
            }
        if kind == _CELL:
            cells = [self._array(part, depth + 1)[1] for part in parts]
            return name, _rows(cells, shape)
        if kind == _CHAR:
            lines = ["".join(row) for row in _rows(self._text(next(parts)), shape)]
            return name, lines[0] if len(lines) == 1 else lines
        return name, self._numbers(next(parts)).reshape(shape, order="F")

    def _numbers(self, element: Element) -> np.ndarray[Any, Any]:
        return np.frombuffer(element[1], self._order + _NUMBERS[element[0]])

    def _text(self, element: Element) -> str:
        if element[0] == _UTF8:
            return bytes(element[1]).decode(errors="replace")
        return "".join(map(chr, np.frombuffer(element[1], self._order + _CHARACTERS[element[0]]).tolist()))


def _rows(by_column: Any, shape: list[int]) -> list[Any]:
    if shape[0] == 1:  # Octave counts a text's bytes, and MATLAB its characters
        return [by_column]
    if len(by_column) != math.prod(shape) or shape[0] < 0:
        raise _damaged()
    return [by_column[row :: shape[0]] for row in range(shape[0])]


def _damaged() -> InputError:
    return InputError("the MAT-file is damaged")
