"""Delimited text to rows, as the text arrives."""

import csv
from collections.abc import Callable, Iterator

from ..errors import InputError
from . import limits
from .cells import Cell, DecodedRow

_SEPARATORS = ",;\t|"
_MOST_LINES_PER_ROW = 8  # a quote that is still open after these is a stray one
_PADDING = ' \t\0\x1a\xa0,;|"'


class RowSplitter:
    """Splits text into rows of cells.

    Until the caller sets `separator`, each line is split by the separator whose cells get the highest
    `header_score`.
    """

    def __init__(self, header_score: Callable[[list[Cell]], int]) -> None:
        self.separator: str | None = None
        self.last_separator = ","  # the one that the latest row was split by
        self._header_score = header_score
        self._unfinished: list[str] = []
        self._unfinished_characters = 0
        self._quoted_lines: list[tuple[int, str]] = []  # the lines of a row whose quote has not closed
        self._lines = 0

    @property
    def unfinished_line(self) -> int | None:
        """The number of a last line that has no line end yet."""
        return self._lines + 1 if any(piece.strip(_PADDING) for piece in self._unfinished) else None

    def add(self, text: str) -> Iterator[DecodedRow]:
        """The rows that this text completes. Empty rows, comments and code fences are left out."""
        *lines, rest = text.split("\n")
        if lines:
            lines[0] = "".join(self._unfinished) + lines[0]
            self._unfinished, self._unfinished_characters = [], 0
        self._unfinished.append(rest)
        self._unfinished_characters += len(rest)
        first, self._lines = self._lines + 1, self._lines + len(lines)
        for number, line in enumerate(lines, first):
            if line:
                yield from self._add_line(number, line)
        if self._unfinished_characters > limits.LINE_CHARACTERS:
            raise InputError(
                f"line {self._lines + 1}: longer than the limit of {limits.in_mib(limits.LINE_CHARACTERS)}"
            )

    def end(self) -> Iterator[DecodedRow]:
        yield from self.add("\n")
        while self._quoted_lines:
            yield from self._reject_unclosed_quote()

    def _add_line(self, number: int, line: str) -> Iterator[DecodedRow]:
        if not self._quoted_lines and (not line.strip(_PADDING) or line.startswith("```")):
            return
        if (
            not self._quoted_lines
            and line.startswith("#")
            and self.separator
            and self.separator not in line[:8]
        ):
            return
        self._quoted_lines.append((number, line))
        number, line = self._quoted_lines[0][0], " ".join(text for _, text in self._quoted_lines)
        try:
            cells = self._split(line)
        except EOFError:
            if len(self._quoted_lines) >= _MOST_LINES_PER_ROW:
                yield from self._reject_unclosed_quote()
            return
        except csv.Error:
            yield from self._reject_unclosed_quote()
            return
        self._quoted_lines = []
        if len(cells) > limits.COLUMNS:
            raise InputError(f"line {number}: more than the limit of {limits.COLUMNS:,} columns")
        yield DecodedRow(f"line {number}", cells)

    def _reject_unclosed_quote(self) -> Iterator[DecodedRow]:
        """Report the line with the unclosed quote, and split the later ones again: only one row is lost."""
        (number, _), *others = self._quoted_lines
        self._quoted_lines = []
        yield DecodedRow(f"line {number}", [], "a quote is not closed, or has text straight after it")
        for other in others:
            yield from self._add_line(*other)

    def _split(self, line: str) -> list[Cell]:
        if self.separator:
            return _cells(line, self.separator)
        splits, failure = [], None
        for separator in [each for each in _SEPARATORS if each in line] or [","]:
            try:
                cells = _cells(line, separator)
            except (EOFError, csv.Error) as error:
                failure = error if failure is None or isinstance(error, EOFError) else failure
            else:
                splits.append((cells, separator))
        if not splits:
            raise failure or csv.Error()
        if len(splits) > 1:
            splits.sort(key=lambda split: (-self._header_score(split[0][: limits.COLUMNS]), -len(split[0])))
        cells, self.last_separator = splits[0]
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
