"""A file that may grow, be rewritten, or be rotated away."""

import io
import os
import stat
import time
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...cases.readers.read_case import is_case_file
from ...decode import limits
from ...decode.binary import os_errors_as_input_errors
from ...errors import at
from ..feed import Problem
from ..parsing.context import FeedContext
from ..parsing.document import Document
from ..parsing.reading import ReadEvents
from ..parsing.whole_cases import HALF_WRITTEN_SECONDS, case_reading
from .source import Source

# This much is kept from each end of what was read, to tell a file that grew from one that was rewritten.
_EDGE_BYTES = 8192
_QUIET_SECONDS = 2  # a file that must be read whole is left alone until it has stopped changing


class FileVersion(NamedTuple):
    inode: int
    size: int
    modified_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "FileVersion":
        return cls(status.st_ino, status.st_size, status.st_mtime_ns)


class FollowedFile:
    """Reads only what has been added, unless what it read before has changed."""

    def __init__(self, path: Path, context: FeedContext) -> None:
        self.path, self._context = path, context
        self.version: FileVersion | None = None  # as last seen
        self.needs_recheck = False  # read it again in the next poll, even if it does not change
        self._document: Document | None = None
        self._offset = 0
        self._head = self._tail = b""
        self._unfinished: tuple[int, float] | None = None  # a last line with no end, and when to report it

    def read(self, file: BinaryIO) -> ReadEvents:
        """What is new in `file`, which is open on the path. Raises `OSError`."""
        version, before = FileVersion.of(os.fstat(file.fileno())), self.version
        is_quiet = (
            version == before
            or not self._context.live
            or time.time() - version.modified_ns / 1e9 > _QUIET_SECONDS
        )
        self.version = version
        if version != before:
            self.needs_recheck = True
            if not is_case_file(self.path):
                yield from self._read_new_bytes(file, version, before)
        if self.needs_recheck:
            yield from self._finish(version, is_quiet)

    def _read_new_bytes(self, file: BinaryIO, version: FileVersion, before: FileVersion | None) -> ReadEvents:
        document = self._document
        if not (document and before and self._only_grew(file, version, before)):
            document = self._document = Document(str(self.path), self._context)
            self._offset, self._head, self._tail = 0, b"", b""
        file.seek(self._offset)
        while not document.abandoned and (
            data := file.read(min(limits.CHUNK_BYTES, version.size - self._offset))
        ):
            self._offset += len(data)
            self._head += data[: _EDGE_BYTES - len(self._head)]
            self._tail = (self._tail + data[-_EDGE_BYTES:])[-_EDGE_BYTES:]
            yield from document.add(data)
        if self._context.live:
            yield from document.flush()

    def _only_grew(self, file: BinaryIO, version: FileVersion, before: FileVersion) -> bool:
        grew = version.inode == before.inode and version.size > before.size
        if version.size < self._offset or not (grew or self._offset <= 2 * _EDGE_BYTES):
            return False
        edges = ((0, self._head), (self._offset - len(self._tail), self._tail))
        return all(file.seek(start) == start and file.read(len(edge)) == edge for start, edge in edges)

    def _finish(self, version: FileVersion, is_quiet: bool) -> ReadEvents:
        """Watch the last line of a live text file. Any other file is ended, once it has stopped changing."""
        document = self._document
        if document and self._context.live and not document.needs_whole_file:
            yield from self._check_unfinished_line(document)
        elif is_quiet:
            self.needs_recheck, self._document = False, None
            if not document:
                yield case_reading(self.path, version.modified_ns / 1e9, self._context)
            else:
                yield from document.end() if version.size else [Problem(f"{self.path}: the file is empty")]

    def _check_unfinished_line(self, document: Document) -> ReadEvents:
        if (line := document.unfinished_line) is None:
            self.needs_recheck, self._unfinished = False, None
        elif self._unfinished is None or self._unfinished[0] != line:
            self._unfinished = line, time.monotonic() + HALF_WRITTEN_SECONDS
        elif time.monotonic() >= self._unfinished[1]:
            self.needs_recheck = False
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

    def __init__(self, name: str, context: FeedContext) -> None:
        self.label, self._path = name, Path(name)
        with at(name), os_errors_as_input_errors():
            self._file = open_file(self._path)
        self._followed = FollowedFile(self._path, context)
        self._live = context.live
        self._failures = 0

    def read(self) -> ReadEvents:
        try:
            if not is_case_file(self._path) and self._followed.version:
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
