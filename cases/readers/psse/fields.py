"""PSS/E's free format: fields split by commas or blanks, quoted text, and a comment after a slash."""

import math
import re
from collections.abc import Mapping

from ....errors import InputError

# A comma with nothing before it is an empty field, which takes its default. A name may hold an apostrophe.
_FIELD = re.compile(r"""\s*+(?:('(?:[^']++|'(?=\w))*+'|"[^"]*+"|[^\s,'"/]++)\s*+,?|,|([/'"]).*)""")


def split_fields(line: str) -> tuple[list[str], bool]:
    """The fields, with their quotes, and whether a slash ended them."""
    found = _FIELD.findall(line.rstrip())
    stop = found[-1][1] if found else ""
    if stop in ("'", '"'):
        raise InputError("a quote is not closed")
    return [text for text, _ in (found[:-1] if stop else found)], bool(stop)


def unquoted(field: str) -> str:
    return (field[1:-1] if field[:1] in ("'", '"') else field).strip()


def layout(names: str) -> dict[str, int]:
    return {name: position for position, name in enumerate(names.split())}


class RawRecord:
    """One line's fields, by the names that PSS/E's manual gives them."""

    __slots__ = ("line", "fields", "_layout")

    def __init__(self, line: int, fields: list[str], layout: Mapping[str, int]) -> None:
        self.line = line
        self.fields = fields
        self._layout = layout

    def text(self, name: str, default: str = "") -> str:
        return unquoted(self._field(name)) or default

    def is_quoted(self, name: str) -> bool:
        return self._field(name)[:1] in ("'", '"')

    def number(self, name: str, default: float | None = 0.0) -> float:
        """A field that this revision lacks, or that is empty, gives `default`. None makes it required."""
        if field := self._field(name):
            return self.parsed(field, name)
        if default is None:
            raise self.error(f"{name} is missing")
        return default

    def whole(self, name: str, default: int | None = 0) -> int:
        value = self.number(name, default)
        if value % 1:
            raise self.error(f"{name} should be a whole number, not {value:g}")
        return int(value)

    def code(self, name: str, allowed: range, default: int = 1) -> int:
        value = self.whole(name, default)
        if value not in allowed:
            raise self.error(f"{name} should be from {allowed[0]} to {allowed[-1]}, not {value}")
        return value

    def positive(self, name: str, default: float | None) -> float:
        value = self.number(name, default)
        if value < 1e-9:
            raise self.error(f"{name} should be above 0, not {value:g}")
        return value

    def in_service(self, name: str = "STAT") -> bool:
        return self.code(name, range(2)) == 1

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real), self.number(imaginary))

    def parsed(self, field: str, name: str) -> float:
        try:
            value = float(field)
        except ValueError:
            try:
                value = float(unquoted(field).upper().replace("D", "E"))  # Fortran's exponent
            except ValueError:
                value = math.nan
        if not abs(value) < 1e15:
            raise self.error(f"{name} should be a number, not {field[:40]!r}")
        return value

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def _field(self, name: str) -> str:
        position = self._layout.get(name, len(self.fields))
        return self.fields[position] if position < len(self.fields) else ""
