"""The bytes of one file, response or message to readings, whatever their compression, encoding and form."""

import re
from collections.abc import Iterable, Iterator
from itertools import count, islice

from ...decode import limits
from ...decode.binary import Inflater, check_whole_size
from ...decode.cells import Ambiguous, Row
from ...decode.delimited import Delimited
from ...decode.json_values import JsonValues
from ...decode.sheets import holds_sheets, read_sheets
from ...decode.tables import usual_decimal
from ...decode.text import TextDecoder
from ...errors import InputError
from ..feed import Problem
from .context import Context
from .json_form import JsonForm
from .layouts import header_likeness
from .reading import Events
from .table_form import TableForm

_LEAD_IN = re.compile(r"(?:[\s\x1e]+|(?:```|//|#).*\n)*+")
_JSON = re.compile(r"\{|\[\s*[{\[\]]")
_UNDECIDED = re.compile(r"\[?\s*|(?:`|/|#).*")
_ROWS_STUDIED_FIRST = 200
_ORIGINS = count(1)


class Document:
    """Takes bytes as they come. After a fault that spoils the rest, it reports that once and takes no more."""

    def __init__(self, label: str, context: Context) -> None:
        self.label, self._context = label, context
        self._origin = next(_ORIGINS)
        self._inflater, self._decoder = Inflater(), TextDecoder()
        self._start: bytearray | None = bytearray()  # kept until the kind is known; all of a workbook
        self._lead_in = ""
        self._text: _TableText | _JsonText | None = None
        self._reported = ""
        self.refused = False
        context.times.start_again()

    @property
    def is_sheets(self) -> bool:
        """Whether it is of a kind that can only be read whole, by `end`."""
        return not self.refused and self._start is not None and len(self._start) >= 4

    @property
    def unended_line(self) -> int | None:
        return self._text.splitter.unended_line if self._text and not self.refused else None

    def add(self, data: bytes) -> Events:
        return self._labelled(self._add(data))

    def pause(self) -> Events:
        """There is no more for now, but more may come."""
        return self._labelled(self._pause())

    def end(self) -> Events:
        return self._labelled(self._end())

    def _labelled(self, events: Events) -> Events:
        try:
            for event in () if self.refused else events:
                if isinstance(event, Problem):
                    yield Problem(f"{self.label}: {event.message}")
                else:
                    yield event and event._replace(origin=self._origin)
        except InputError as error:
            self.refused, self._start, self._text = True, None, None
            if isinstance(error, Ambiguous) and not self._context.live:
                raise InputError(f"{self.label}: {error}") from None  # part of the answer would mislead
            yield Problem(f"{self.label}: {error}")

    def _add(self, data: bytes) -> Events:
        for piece in self._inflater.add(data):
            yield from self._take(piece)
            yield None

    def _take(self, data: bytes, final: bool = False) -> Events:
        if self._start is not None:
            self._start += data
            check_whole_size(len(self._start))
            if holds_sheets(bytes(self._start[:4])) or (len(self._start) < 4 and not final):
                return
            data, self._start = bytes(self._start), None
        text = self._decoder.add(data, final)
        if self._text is None:
            text = self._lead_in = self._lead_in + text
            first = lead_in.end() if (lead_in := _LEAD_IN.match(text)) else 0
            if _UNDECIDED.fullmatch(text, first) and not final and len(text) < limits.CHUNK_BYTES:
                return
            self._text, self._lead_in = (
                (_JsonText if _JSON.match(text, first) else _TableText)(self._context),
                "",
            )
        yield from self._text.add(text)

    def _pause(self) -> Events:
        if self._text:
            yield from self._text.pause()
            if (hitch := self._text.hitch()) and hitch != self._reported:
                self._reported = hitch
                yield Problem(hitch)

    def _end(self) -> Events:
        yield from self._take(self._inflater.end(), final=True)
        if self._start is not None:
            data, self._start = bytes(self._start), None
            yield from _sheets(data, self._context)
        elif self._text:
            yield from self._text.end()
            _check_settled(self._text.form)
            if hitch := self._text.hitch():
                raise InputError(hitch)


def read_whole(label: str, data: bytes, context: Context) -> Events:
    """A response or a message, which is complete in itself."""
    document = Document(label, context)
    for start in range(0, len(data), limits.CHUNK_BYTES):
        yield from document.add(data[start : start + limits.CHUNK_BYTES])
    yield from document.end()


class _TableText:
    def __init__(self, context: Context) -> None:
        self.form = TableForm(context)
        self.splitter = Delimited(lambda cells: header_likeness(cells, context))
        self._rows = 0

    def add(self, text: str) -> Events:
        if not self.form.has_header and text[:1000].rstrip("\0").count("\0") > 2:
            raise InputError("not text, an xlsx workbook or a Parquet file")
        return self._take(self.splitter.add(text))

    def pause(self) -> Events:
        return self.form.lookahead.release()

    def end(self) -> Events:
        yield from self._take(self.splitter.end())
        yield from self.pause()

    def hitch(self) -> str:
        return self.form.why_no_header() or self.form.lookahead.doubt

    def _take(self, rows: Iterator[Row]) -> Events:
        if not self.form.has_header:
            yield from _until_header(self.form, rows)
            if self.form.gave_up:
                raise InputError(self.hitch())
            if self.form.has_header:
                self.splitter.separator = self.splitter.last_separator
                self.form.numbers.usual = usual_decimal(self.splitter.separator)
        if self._rows < _ROWS_STUDIED_FIRST:
            # 1.025 would pass for a decimal unless the other rows are seen to have decimal commas.
            studied = list(islice(rows, _ROWS_STUDIED_FIRST))
            self._rows += len(studied)
            for row in studied:
                self.form.learn(row)
            yield from _body(self.form, studied)
        yield from _body(self.form, rows)


class _JsonText:
    def __init__(self, context: Context) -> None:
        self.form, self.splitter = JsonForm(context), JsonValues()

    def add(self, text: str) -> Events:
        for value in self.splitter.add(text):
            yield from self.form.take(value)

    def pause(self, final: bool = False) -> Events:
        for value in self.splitter.pause(final):
            yield from self.form.take(value)
        yield from self.form.lookahead.release()

    def end(self) -> Events:
        return self.pause(final=True)

    def hitch(self) -> str:
        return self.form.lookahead.doubt


def _until_header(form: TableForm, rows: Iterator[Row]) -> Events:
    for row in rows:
        yield from form.take(row)
        if form.has_header or form.gave_up:
            return


def _body(form: TableForm, rows: Iterable[Row]) -> Events:
    for row in rows:
        yield from form.take(row)


def _check_settled(form: TableForm | JsonForm) -> None:
    if form.lookahead.doubt:
        raise Ambiguous(form.lookahead.doubt)


def _sheets(data: bytes, context: Context) -> Events:
    """Every sheet that has a header. The others are notes and charts, unless there is no other."""
    lacks = []
    for rows in read_sheets(data):
        form = TableForm(context)
        yield from _until_header(form, rows)
        if form.has_header:
            yield from _body(form, rows)
            _check_settled(form)
        lacks.append(None if form.has_header else form.why_no_header())
    if None not in lacks and any(lacks):
        raise InputError(next(filter(None, lacks)))
