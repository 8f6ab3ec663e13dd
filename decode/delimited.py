"""Delimited text to rows, as the text arrives."""

import csv
from collections.abc import Callable, Iterator

from ..errors import InputError
from . import limits
from .cells import Cell, Row

_SEPARATORS = ",;\t|"
_MOST_LINES_IN_A_ROW = 8  # a quote that is still open after these is a stray one
_PADDING = ' \t\0\x1a\xa0,;|"'


class Delimited:
    """Splits lines into cells. Until `separator` is set, each line is split in the way that `fits` best."""

    def __init__(self, fits: Callable[[list[Cell]], int]) -> None:
        self.separator: str | None = None
        self.last_separator = ","  # the one that the latest row was split by
        self._fits = fits
        self._unended: list[str] = []
        self._unended_characters = 0
        self._open: list[tuple[int, str]] = []  # the lines of a row whose quote has not closed
        self._lines = 0

    @property
    def unended_line(self) -> int | None:
        """The number of a last line that has no line end yet."""
        return self._lines + 1 if any(piece.strip(_PADDING) for piece in self._unended) else None

    def add(self, text: str) -> Iterator[Row]:
        """The rows that this text completes. Empty rows, comments and code fences are left out."""
        *lines, rest = text.split("\n")
        if lines:
            lines[0] = "".join(self._unended) + lines[0]
            self._unended, self._unended_characters = [], 0
        self._unended.append(rest)
        self._unended_characters += len(rest)
        first, self._lines = self._lines + 1, self._lines + len(lines)
        for number, line in enumerate(lines, first):
            if line:
                yield from self._take(number, line)
        if self._unended_characters > limits.LINE_CHARACTERS:
            raise InputError(
                f"line {self._lines + 1}: longer than the limit of {limits.in_mib(limits.LINE_CHARACTERS)}"
            )

    def end(self) -> Iterator[Row]:
        yield from self.add("\n")
        while self._open:
            yield from self._give_up()

    def _take(self, number: int, line: str) -> Iterator[Row]:
        if not self._open and (not line.strip(_PADDING) or line.startswith("```")):
            return
        if not self._open and line.startswith("#") and self.separator and self.separator not in line[:8]:
            return
        self._open.append((number, line))
        number, line = self._open[0][0], " ".join(text for _, text in self._open)
        try:
            cells = self._split(line)
        except EOFError:
            if len(self._open) >= _MOST_LINES_IN_A_ROW:
                yield from self._give_up()
            return
        except csv.Error:
            yield from self._give_up()
            return
        self._open = []
        if len(cells) > limits.COLUMNS:
            raise InputError(f"line {number}: more than the limit of {limits.COLUMNS:,} columns")
        yield Row(f"line {number}", cells)

    def _give_up(self) -> Iterator[Row]:
        """Blame the first of the open lines alone, so that one stray quote costs one row."""
        (number, _), *others = self._open
        self._open = []
        yield Row(f"line {number}", [], "a quote is not closed, or has text straight after it")
        for other in others:
            yield from self._take(*other)

    def _split(self, line: str) -> list[Cell]:
        if self.separator:
            return _cells(line, self.separator)
        ways, failure = [], None
        for separator in [each for each in _SEPARATORS if each in line] or [","]:
            try:
                cells = _cells(line, separator)
            except (EOFError, csv.Error) as error:
                failure = error if failure is None or isinstance(error, EOFError) else failure
            else:
                ways.append((cells, separator))
        if not ways:
            raise failure or csv.Error()
        if len(ways) > 1:
            ways.sort(key=lambda way: (-self._fits(way[0][: limits.COLUMNS]), -len(way[0])))
        cells, self.last_separator = ways[0]
        return cells


def _cells(line: str, separator: str) -> list[Cell]:
    """Raises `EOFError` if the line ends inside quotes, and `csv.Error` if they are misplaced."""
    if '"' not in line:
        return list(line.split(separator, limits.COLUMNS))
    while f'" {separator}' in line:
        line = line.replace(f'" {separator}', f'"{separator}')
    try:
        return list(
            next(csv.reader([line.rstrip(" ")], delimiter=separator, skipinitialspace=True, strict=True))
        )
    except csv.Error as error:
        if "end of data" in str(error):
            raise EOFError from None
        raise
