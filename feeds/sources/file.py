"""A file that may grow, be rewritten, or be rotated away."""

import io
import os
import stat
import time
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...cases.readers.read_case import is_case_file
from ...decode import limits
from ...decode.binary import readable
from ...errors import at
from ..feed import Problem
from ..parsing.context import Context
from ..parsing.document import Document
from ..parsing.reading import Events
from ..parsing.whole_cases import PATIENCE_SECONDS, case_reading
from .source import Source

_EDGE_BYTES = (
    8192  # kept from each end of what was read, to tell a file that grew from one that was rewritten
)
_SETTLE_SECONDS = 2  # a file that must be read whole is left alone until it has stopped changing


class Stamp(NamedTuple):
    inode: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_ino, status.st_size, status.st_mtime_ns)


class FollowedFile:
    """Reads only what has been added, unless what it read before has changed."""

    def __init__(self, path: Path, context: Context) -> None:
        self.path, self._context = path, context
        self.stamp: Stamp | None = None  # as last seen
        self.unsettled = False  # it needs another look, even if it does not change
        self._document: Document | None = None
        self._offset = 0
        self._head = self._tail = b""
        self._unended: tuple[int, float] | None = None  # a last line with no end, and when to report it

    def read(self, file: BinaryIO) -> Events:
        """What is new in `file`, which is open on the path. Raises `OSError`."""
        stamp, before = Stamp.of(os.fstat(file.fileno())), self.stamp
        settled = (
            stamp == before
            or not self._context.live
            or time.time() - stamp.modified_ns / 1e9 > _SETTLE_SECONDS
        )
        self.stamp = stamp
        if stamp != before:
            self.unsettled = True
            if not is_case_file(self.path):
                yield from self._read_on(file, stamp, before)
        if self.unsettled:
            yield from self._settle(stamp, settled)

    def _read_on(self, file: BinaryIO, stamp: Stamp, before: Stamp | None) -> Events:
        document = self._document
        if not (document and before and self._only_grew(file, stamp, before)):
            document = self._document = Document(str(self.path), self._context)
            self._offset, self._head, self._tail = 0, b"", b""
        file.seek(self._offset)
        while not document.refused and (
            data := file.read(min(limits.CHUNK_BYTES, stamp.size - self._offset))
        ):
            self._offset += len(data)
            self._head += data[: _EDGE_BYTES - len(self._head)]
            self._tail = (self._tail + data[-_EDGE_BYTES:])[-_EDGE_BYTES:]
            yield from document.add(data)
        yield from document.pause() if self._context.live else ()

    def _only_grew(self, file: BinaryIO, stamp: Stamp, before: Stamp) -> bool:
        grew = stamp.inode == before.inode and stamp.size > before.size
        if stamp.size < self._offset or not (grew or self._offset <= 2 * _EDGE_BYTES):
            return False
        edges = ((0, self._head), (self._offset - len(self._tail), self._tail))
        return all(file.seek(start) == start and file.read(len(edge)) == edge for start, edge in edges)

    def _settle(self, stamp: Stamp, settled: bool) -> Events:
        document = self._document
        if document and self._context.live and not document.is_sheets:
            yield from self._mind_last_line(document)
        elif settled:
            self.unsettled, self._document = False, None
            if not document:
                yield case_reading(self.path, stamp.modified_ns / 1e9, self._context)
            else:
                yield from document.end() if stamp.size else [Problem(f"{self.path}: the file is empty")]

    def _mind_last_line(self, document: Document) -> Events:
        if (line := document.unended_line) is None:
            self.unsettled, self._unended = False, None
        elif self._unended is None or self._unended[0] != line:
            self._unended = line, time.monotonic() + PATIENCE_SECONDS
        elif time.monotonic() >= self._unended[1]:
            self.unsettled = False
            yield Problem(f"{self.path}: line {line}: not read yet, because it has not been ended")


def open_file(path: Path) -> BinaryIO:
    """Raises `OSError`. A named pipe with no writer would block an ordinary open for ever."""
    file = io.FileIO(path, opener=lambda name, flags: os.open(name, flags | getattr(os, "O_NONBLOCK", 0)))
    if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        file.close()
        raise OSError("not an ordinary file")
    return file


def unreadable(path: Path | str, error: OSError) -> Problem:
    return Problem(f"{path}: cannot be read: {error.strerror or error}")


class FileSource(Source):
    """Keeps the file open, so that rows written just before it is rotated away are not lost."""

    def __init__(self, name: str, context: Context) -> None:
        self.label, self._path = name, Path(name)
        with at(name), readable():
            self._file = open_file(self._path)
        self._followed = FollowedFile(self._path, context)
        self._live = context.live
        self._failures = 0

    def read(self) -> Events:
        try:
            if not is_case_file(self._path) and self._followed.stamp:
                yield from self._followed.read(self._file)
            if self._live:  # opening it again also makes a network file system look afresh
                file, self._file = self._file, open_file(self._path)
                file.close()
            yield from self._followed.read(self._file)
            self._failures = 0
        except OSError as error:
            self._failures += 1
            # A file that is being replaced may be gone for a moment.
            if self._failures == (2 if self._live else 1):
                yield unreadable(self._path, error)

    def close(self) -> None:
        self._file.close()
