"""Standard input, or a named pipe."""

import os
import select
import time

from ...decode import limits
from ...decode.binary import os_errors_as_input_errors
from ...errors import InputError, at
from ..parsing.context import FeedContext
from ..parsing.document import Document
from ..parsing.reading import ReadEvents
from .file import unreadable
from .source import Source

_REFILL_SECONDS = 0.05  # a pipe holds little, so a writer with a backlog is given a moment to go on
_BACKLOG_BYTES = 16_384
_MOST_SECONDS_A_POLL = 5


class PipeSource(Source):
    def __init__(self, name: str, context: FeedContext) -> None:
        self.label = "standard input" if name == "-" else name
        self._context = context
        with at(self.label), os_errors_as_input_errors():
            self._descriptor = os.dup(0) if name == "-" else os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        if os.isatty(self._descriptor):
            self.close()
            raise InputError(f"{self.label}: is a terminal; pipe a feed into it")
        self._document = Document(self.label, context)

    def read(self) -> ReadEvents:
        live, taken, deadline = self._context.live, 0, time.monotonic() + _MOST_SECONDS_A_POLL
        data = b""
        while not self.ended:
            # A steady trickle must not keep the poll open, but a backlog is best read in one.
            wait = None if not live else _REFILL_SECONDS if len(data) >= _BACKLOG_BYTES else 0
            if live and (taken >= limits.BYTES_A_POLL or time.monotonic() > deadline):
                break
            try:
                if not select.select([self._descriptor], [], [], wait)[0]:
                    break
                data = os.read(self._descriptor, limits.CHUNK_BYTES)
            except BlockingIOError:
                continue
            except OSError as error:
                data = b""
                yield unreadable(self.label, error)
            taken += len(data)
            yield from self._document.add(data) if data else self._document.end()
            self.ended = not data or self._document.abandoned
        if taken and not self.ended:
            yield from self._document.flush()

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1
