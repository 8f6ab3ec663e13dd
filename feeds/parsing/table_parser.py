"""Tables to readings, from delimited text or from the sheets of a workbook."""

from collections.abc import Iterable, Iterator
from itertools import islice

from ...decode import limits
from ...decode.cells import Ambiguous, DecodedRow, plain_name, text_of
from ...decode.delimited import RowSplitter
from ...decode.numbers import NumberParser
from ...decode.sheets import read_sheets
from ...decode.tables import cells_for_columns, default_decimal_mark, without_trailing_blanks
from ...decode.time_columns import is_time_name
from ...errors import InputError, at
from ..feed import Problem
from .context import FeedContext
from .key_resolver import UNIT_WORDS
from .layouts import LongLayout, NotAHeader, WideLayout, header_score, layout_of, why_no_key
from .lookahead import Lookahead
from .reading import FeedReading, ReadEvents

_ROWS_SAMPLED_FIRST = 200


class RowParser:
    """Finds the header among a table's first rows, and parses the rows below by its layout."""

    def __init__(self, context: FeedContext) -> None:
        self._context = context
        self.numbers = NumberParser(context.settings.decimal)
        self.lookahead = Lookahead(self._parse, self.learn)
        self._layout: WideLayout | LongLayout | None = None
        self._width = 0
        self._just_below_header = False
        self._rows_above_header = 0
        self._best_candidate: tuple[int, DecodedRow, str] | None = None  # (score, row, why it is no header)

    @property
    def has_header(self) -> bool:
        return self._layout is not None

    @property
    def header_is_overdue(self) -> bool:
        """There have been too many rows for a header still to come."""
        return self._rows_above_header >= limits.ROWS_ABOVE_HEADER and not self.has_header

    def why_no_header(self) -> str:
        """Empty if there is a header, or no row yet."""
        if self.has_header or self._best_candidate is None:
            return ""
        _, row, why_not_header = self._best_candidate
        detail = why_no_key(row.cells, self._context) if why_not_header.startswith("no column") else ""
        return f"{row.place}: {why_not_header}{detail}"

    def add(self, row: DecodedRow) -> Iterator[FeedReading | Problem]:
        if self._layout:
            yield from self.lookahead.add(row, len(row.cells) + 8)
        elif why_not_header := self._try_header(row):
            self._rows_above_header += 1
            score = header_score(row.cells, self._context)
            if self._best_candidate is None or score > self._best_candidate[0]:
                self._best_candidate = score, row, row.fault or why_not_header

    def find_header(self, rows: Iterator[DecodedRow]) -> ReadEvents:
        """Consume rows up to and including the header."""
        for row in rows:
            yield from self.add(row)
            if self.has_header or self.header_is_overdue:
                return

    def add_all(self, rows: Iterable[DecodedRow]) -> ReadEvents:
        for row in rows:
            yield from self.add(row)

    def learn(self, row: DecodedRow) -> bool:
        if not self._layout or len(row.cells) < self._width:
            return False
        dates = self._context.times.learn([self._layout.time.cell(row.cells)])
        return self.numbers.learn(self._layout.value_cells(row.cells)) or dates

    def _try_header(self, row: DecodedRow) -> str:
        """Adopt the row as the header and return nothing, or return why it is not one."""
        names = without_trailing_blanks(row.cells)
        try:
            self._layout = layout_of(names, self._context)
        except NotAHeader as why_not_header:
            return str(why_not_header)
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        self._width, self._just_below_header = len(names), True
        return ""

    def _parse(self, row: DecodedRow) -> FeedReading | Problem | None:
        assert self._layout
        try:
            reading = self._layout.parse(cells_for_columns(row, self._width), self.numbers)
        except Ambiguous as error:
            raise Ambiguous(f"{row.place}: {error}") from None
        except InputError as error:
            return None if self._take_if_heading(row, self._layout) else Problem(f"{row.place}: {error}")
        self._just_below_header = False
        return reading

    def _take_if_heading(self, row: DecodedRow, layout: WideLayout | LongLayout) -> bool:
        """Adopt the row if it gives units, or is the header of another export appended to this one."""
        if self._just_below_header and len(row.cells) >= self._width:
            words = [
                plain_name(cell) or text_of(cell).strip("()[]") for cell in layout.value_cells(row.cells)
            ]
            if UNIT_WORDS.intersection(words) and not any(word[:1].isdigit() for word in words):
                with at(row.place):
                    layout.set_units(row.cells)
                self._just_below_header = False
                return True
        time = layout.time.time
        if time < len(row.cells) and text_of(row.cells[time])[:1].isdigit():
            return False
        if not (why_not_header := self._try_header(row)):
            return True
        if len(row.cells) > 1 and time < len(row.cells) and is_time_name(row.cells[time]):
            # The rows below would be read under the wrong names.
            raise InputError(f"{row.place}: a new header, but {why_not_header}")
        return False


class DelimitedTextParser:
    """Parses CSV and the like as the text arrives."""

    def __init__(self, context: FeedContext) -> None:
        self._table = RowParser(context)
        self.lookahead = self._table.lookahead
        self.splitter = RowSplitter(lambda cells: header_score(cells, context))
        self._rows_sampled = 0

    def add(self, text: str) -> ReadEvents:
        if not self._table.has_header and text[:1000].rstrip("\0").count("\0") > 2:
            raise InputError("not text, an xlsx workbook or a Parquet file")
        return self._add_rows(self.splitter.add(text))

    def flush(self) -> ReadEvents:
        return self.lookahead.flush()

    def end(self) -> ReadEvents:
        yield from self._add_rows(self.splitter.end())
        yield from self.flush()

    def why_stalled(self) -> str:
        """Why the rows so far give no readings; empty if nothing holds them up."""
        return self._table.why_no_header() or self.lookahead.ambiguity

    def _add_rows(self, rows: Iterator[DecodedRow]) -> ReadEvents:
        table = self._table
        if not table.has_header:
            yield from table.find_header(rows)
            if table.header_is_overdue:
                raise InputError(self.why_stalled())
            if table.has_header:
                self.splitter.separator = self.splitter.last_separator
                table.numbers.default_mark = default_decimal_mark(self.splitter.separator)
        if self._rows_sampled < _ROWS_SAMPLED_FIRST:
            # 1.025 would pass for a decimal unless the other rows are seen to have decimal commas.
            sample = list(islice(rows, _ROWS_SAMPLED_FIRST))
            self._rows_sampled += len(sample)
            for row in sample:
                table.learn(row)
            yield from table.add_all(sample)
        yield from table.add_all(rows)


def parse_sheets(data: bytes, context: FeedContext) -> ReadEvents:
    """The readings of every sheet that has a header. It is an error only if no sheet has one."""
    found_header, first_reason = False, ""
    for rows in read_sheets(data):
        table = RowParser(context)
        yield from table.find_header(rows)
        if table.has_header:
            found_header = True
            yield from table.add_all(rows)
            table.lookahead.check_resolved()
        first_reason = first_reason or table.why_no_header()
    if first_reason and not found_header:
        raise InputError(first_reason)
