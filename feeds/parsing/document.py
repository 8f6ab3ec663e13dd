"""The bytes of one file, response or message to readings, in any compression, encoding and format."""

import re
from itertools import count

from ...decode import limits
from ...decode.binary import Decompressor, check_whole_size
from ...decode.cells import Ambiguous
from ...decode.sheets import is_workbook_or_parquet
from ...decode.text import TextDecoder
from ...errors import InputError
from ..feed import Problem
from .context import FeedContext
from .json_parser import JsonParser
from .reading import ReadEvents
from .table_parser import DelimitedTextParser, parse_sheets

_PREAMBLE = re.compile(r"(?:[\s\x1e]+|(?:```|//|#).*\n)*+")
_JSON = re.compile(r"\{|\[\s*[{\[\]]")
_UNDECIDED = re.compile(r"\[?\s*|(?:`|/|#).*")
_DOCUMENT_IDS = count(1)


class Document:
    """Parses bytes as they arrive. A fault that spoils the rest is reported once, and sets `abandoned`."""

    def __init__(self, label: str, context: FeedContext) -> None:
        self.label, self._context = label, context
        self._id = next(_DOCUMENT_IDS)
        self._decompressor, self._decoder = Decompressor(), TextDecoder()
        # The first bytes until the format is known, or all of a workbook.
        self._buffer: bytearray | None = bytearray()
        self._preamble = ""
        self._parser: DelimitedTextParser | JsonParser | None = None
        self._reported_stall = ""
        self.abandoned = False
        context.times.start_file()

    @property
    def needs_whole_file(self) -> bool:
        """Whether it is a workbook or Parquet, which only `end` can parse."""
        return not self.abandoned and self._buffer is not None and len(self._buffer) >= 4

    @property
    def unfinished_line(self) -> int | None:
        return self._parser.splitter.unfinished_line if self._parser and not self.abandoned else None

    def add(self, data: bytes) -> ReadEvents:
        return self._labelled(self._add(data))

    def flush(self) -> ReadEvents:
        """Call when there is no more data for now, but more may come."""
        return self._labelled(self._flush())

    def end(self) -> ReadEvents:
        return self._labelled(self._end())

    def _labelled(self, events: ReadEvents) -> ReadEvents:
        """Mark each event as this document's, and turn an error into a last problem."""
        try:
            for event in () if self.abandoned else events:
                if isinstance(event, Problem):
                    yield Problem(f"{self.label}: {event.message}")
                else:
                    yield event and event._replace(document_id=self._id)
        except InputError as error:
            self.abandoned, self._buffer, self._parser = True, None, None
            if isinstance(error, Ambiguous) and not self._context.live:
                raise InputError(f"{self.label}: {error}") from None  # part of the answer would mislead
            yield Problem(f"{self.label}: {error}")

    def _add(self, data: bytes) -> ReadEvents:
        for piece in self._decompressor.add(data):
            yield from self._add_decompressed(piece)
            yield None

    def _add_decompressed(self, data: bytes, final: bool = False) -> ReadEvents:
        if self._buffer is not None:
            self._buffer += data
            check_whole_size(len(self._buffer))
            if is_workbook_or_parquet(bytes(self._buffer[:4])) or (len(self._buffer) < 4 and not final):
                return
            data, self._buffer = bytes(self._buffer), None
        text = self._decoder.add(data, final)
        if self._parser is None:
            text = self._preamble = self._preamble + text
            first = preamble.end() if (preamble := _PREAMBLE.match(text)) else 0
            if _UNDECIDED.fullmatch(text, first) and not final and len(text) < limits.CHUNK_BYTES:
                return
            parser = JsonParser if _JSON.match(text, first) else DelimitedTextParser
            self._parser, self._preamble = parser(self._context), ""
        yield from self._parser.add(text)

    def _flush(self) -> ReadEvents:
        if self._parser:
            yield from self._parser.flush()
            if (reason := self._parser.why_stalled()) and reason != self._reported_stall:
                self._reported_stall = reason
                yield Problem(reason)

    def _end(self) -> ReadEvents:
        yield from self._add_decompressed(self._decompressor.end(), final=True)
        if self._buffer is not None:
            data, self._buffer = bytes(self._buffer), None
            yield from parse_sheets(data, self._context)
        elif self._parser:
            yield from self._parser.end()
            self._parser.lookahead.check_resolved()
            if reason := self._parser.why_stalled():
                raise InputError(reason)


def parse_document(label: str, data: bytes, context: FeedContext) -> ReadEvents:
    """A response or a message, which is complete in itself."""
    document = Document(label, context)
    for start in range(0, len(data), limits.CHUNK_BYTES):
        yield from document.add(data[start : start + limits.CHUNK_BYTES])
    yield from document.end()
