"""Numbers with decimal points or commas, and with or without thousands separators."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from ..errors import InputError
from .cells import Ambiguous, Cell
from .display import quoted


def _pattern(decimal: str, groups: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{groups}])\d{{3}}(?:(?P=separator)\d{{3}})*|[1-9]\d?(?:[{groups}]\d\d)+[{groups}]\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TYPESET = str.maketrans("\u2212\u2013\u2019", "--'")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")  # as accountants write it
_LONGEST = 400


class NumberParser:
    """Parses the numbers of one table. For `1,234` it uses the decimal mark that the others show."""

    def __init__(self, decimal: str | None = None) -> None:
        self._configured_mark = decimal
        self._seen_marks: set[str] = set()
        self.default_mark = "."  # the decimal mark that goes with the table's separator

    def learn(self, cells: Iterable[Cell]) -> bool:
        """Look ahead for numbers that show the decimal mark. True if a new mark was seen."""
        known = len(self._seen_marks)
        for cell in cells:
            # One number with a comma that is not the default may be a typo, so the search goes on.
            if self._configured_mark or "." in self._seen_marks or self.default_mark in self._seen_marks:
                break
            if (
                isinstance(cell, str)
                and ("." in cell or "," in cell)
                and len(found := _interpretations(cell)) == 1
            ):
                self._seen_marks.update(found)
        return len(self._seen_marks) > known

    def parse(self, cell: Cell) -> float:
        """A finite number. Raises `InputError`, or `Ambiguous` where it has two meanings."""
        value = self._from_text(cell) if isinstance(cell, str) else cell
        if not math.isfinite(value):
            raise InputError(f"{quoted(cell)} is not a finite number")
        return value

    def parse_plain(self, cells: Sequence[Cell]) -> list[float] | None:
        """The fast path for a whole row. None if any cell is more than a plain number, and needs `parse`."""
        marks = {self._configured_mark} if self._configured_mark else self._seen_marks or {self.default_mark}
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
        by_mark = _interpretations(cell)
        if not by_mark:
            raise InputError(f"{quoted(cell)} is not a number" if cell.strip() else "the value is empty")
        if len(by_mark) == 1:
            self._seen_marks.update(by_mark)
        if len(values := set(by_mark.values())) == 1:
            return values.pop()
        if self._configured_mark:
            return by_mark[self._configured_mark]
        if len(self._seen_marks) == 1:
            return by_mark[next(iter(self._seen_marks))]
        if self.default_mark in cell:
            return by_mark[self.default_mark]
        raise (InputError if self._seen_marks else Ambiguous)(
            f"{quoted(cell)} could be {min(values, key=abs):g} or {max(values, key=abs):g}:"
            ' set decimal = "." or "," under [feed] in the study'
        )


def _interpretations(cell: str) -> dict[str, float]:
    """The value of the text by decimal mark, for each mark with which it is a valid number."""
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
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
