"""The rows of a table to readings: finding the header, then following it."""

from collections.abc import Iterator

from ...decode import limits
from ...decode.cells import Ambiguous, Row, plain_name, text_of
from ...decode.numbers import Numbers
from ...decode.tables import fitted, without_empty_end
from ...decode.time_columns import is_time_name
from ...errors import InputError, at
from ..feed import Problem
from .context import Context
from .layouts import Long, NotAHeader, Wide, header_likeness, layout_of, why_no_key
from .lookahead import Lookahead
from .reading import Reading
from .vocabulary import UNIT_WORDS


class TableForm:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.numbers = Numbers(context.settings.decimal)
        self.lookahead = Lookahead(self._interpret, self.learn)
        self._layout: Wide | Long | None = None
        self._width = 0
        self._below_header = False
        self._titles = 0
        self._likeliest: tuple[int, Row, str] | None = None  # the title most like a header, and what it lacks

    @property
    def has_header(self) -> bool:
        return self._layout is not None

    @property
    def gave_up(self) -> bool:
        """There have been too many rows for a header still to come."""
        return self._titles >= limits.ROWS_ABOVE_HEADER and not self.has_header

    def why_no_header(self) -> str:
        """Nothing while there has been no row at all."""
        if self.has_header or self._likeliest is None:
            return ""
        _, row, lack = self._likeliest
        return f"{row.place}: {lack}{why_no_key(row.cells, self._context) if lack.startswith('no column') else ''}"

    def take(self, row: Row) -> Iterator[Reading | Problem]:
        if self._layout:
            yield from self.lookahead.take(row, len(row.cells) + 8)
        elif lack := self._try_header(row):
            self._titles += 1
            likeness = header_likeness(row.cells, self._context)
            if self._likeliest is None or likeness > self._likeliest[0]:
                self._likeliest = likeness, row, row.fault or lack

    def learn(self, row: Row) -> bool:
        if not self._layout or len(row.cells) < self._width:
            return False
        dates = self._context.times.learn([self._layout.time.cell(row.cells)])
        return self.numbers.learn(self._layout.value_cells(row.cells)) or dates

    def _try_header(self, row: Row) -> str:
        """Follow the row from now on if it is a header; otherwise say what it lacks."""
        names = without_empty_end(row.cells)
        try:
            self._layout = layout_of(names, self._context)
        except NotAHeader as lack:
            return str(lack)
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        self._width, self._below_header = len(names), True
        return ""

    def _interpret(self, row: Row) -> Reading | Problem | None:
        assert self._layout
        try:
            reading = self._layout.read(fitted(row, self._width), self.numbers)
        except Ambiguous as doubt:
            raise Ambiguous(f"{row.place}: {doubt}") from None
        except InputError as error:
            return None if self._is_heading(row, self._layout) else Problem(f"{row.place}: {error}")
        self._below_header = False
        return reading

    def _is_heading(self, row: Row, layout: Wide | Long) -> bool:
        """Take a row of units, or the header of another export that was joined to this one."""
        if self._below_header and len(row.cells) >= self._width:
            words = [
                plain_name(cell) or text_of(cell).strip("()[]") for cell in layout.value_cells(row.cells)
            ]
            if UNIT_WORDS.intersection(words) and not any(word[:1].isdigit() for word in words):
                with at(row.place):
                    layout.set_units(row.cells)
                self._below_header = False
                return True
        time = layout.time.time
        if time < len(row.cells) and text_of(row.cells[time])[:1].isdigit():
            return False
        if not (lack := self._try_header(row)):
            return True
        if len(row.cells) > 1 and time < len(row.cells) and is_time_name(row.cells[time]):
            # The rows below would be read under the wrong names.
            raise InputError(f"{row.place}: a new header, but {lack}")
        return False
