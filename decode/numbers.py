"""Numbers with decimal points or commas, and with or without marks between the thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from ..errors import InputError
from .cells import Ambiguous, Cell
from .display import quoted


def _spelling(decimal: str, groups: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{groups}])\d{{3}}(?:(?P=mark)\d{{3}})*|[1-9]\d?(?:[{groups}]\d\d)+[{groups}]\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_SPELLINGS = {".": _spelling(".", ", '"), ",": _spelling(",", ". '")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TYPESET = str.maketrans("\u2212\u2013\u2019", "--'")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")  # as accountants write it
_LONGEST = 400


class Numbers:
    """Reads the numbers of one table. `1,234` is read by the decimal mark that its other numbers show."""

    def __init__(self, decimal: str | None = None) -> None:
        self._told = decimal
        self._shown: set[str] = set()
        self.usual = "."  # the decimal mark that goes with the table's separator

    def learn(self, cells: Iterable[Cell]) -> bool:
        """Look ahead for numbers that show the decimal mark. True if there is news."""
        known = len(self._shown)
        for cell in cells:
            # One number with the unusual mark may be a slip, so the search goes on.
            if self._told or "." in self._shown or self.usual in self._shown:
                break
            if isinstance(cell, str) and ("." in cell or "," in cell) and len(found := _readings(cell)) == 1:
                self._shown.update(found)
        return len(self._shown) > known

    def read(self, cell: Cell) -> float:
        """A finite number. Raises `InputError`, or `Ambiguous` where it has two readings."""
        value = self._from_text(cell) if isinstance(cell, str) else cell
        if not math.isfinite(value):
            raise InputError(f"{quoted(cell)} is not a finite number")
        return value

    def read_plain(self, cells: Sequence[Cell]) -> list[float] | None:
        """A whole row at once, or None if any cell needs the care of `read`."""
        marks = {self._told} if self._told else self._shown or {self.usual}
        try:
            text = "\n".join(cells)  # pyright: ignore[reportArgumentType, reportCallIssue]
        except TypeError:
            values = [cell for cell in cells if isinstance(cell, float)]
        else:
            if "_" in text or len(marks) > 1 or ("," in marks and "." in text):
                return None
            try:
                values = list(map(float, text.replace(",", ".").split("\n") if "," in marks else cells))
            except ValueError:
                return None
        return values if len(values) == len(cells) and math.isfinite(sum(values)) else None

    def _from_text(self, cell: str) -> float:
        readings = _readings(cell)
        if not readings:
            raise InputError(f"{quoted(cell)} is not a number" if cell.strip() else "the value is empty")
        if len(readings) == 1:
            self._shown.update(readings)
        if len(values := set(readings.values())) == 1:
            return values.pop()
        if self._told:
            return readings[self._told]
        if len(self._shown) == 1:
            return readings[next(iter(self._shown))]
        if self.usual in cell:
            return readings[self.usual]
        raise (InputError if self._shown else Ambiguous)(
            f"{quoted(cell)} could be {min(values, key=abs):g} or {max(values, key=abs):g}:"
            ' set decimal = "." or "," under [feed] in the study'
        )


def _readings(cell: str) -> dict[str, float]:
    """The value under each decimal mark that makes sense of the text."""
    text = cell.strip()
    if len(text) > _LONGEST:
        return {}
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):  # 10² is not 102
            return {}
        text = unicodedata.normalize("NFKC", text).translate(_TYPESET)
    text = text.removeprefix("'")  # how a spreadsheet marks a number kept as text
    if text.endswith((")", "-")) and (negative := _NEGATIVE.fullmatch(text)):
        text = f"-{negative[1] or negative[2]}"
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }
