"""A folder, or the files that match a pattern."""

import glob
import os
import re
import time
from collections import deque
from collections.abc import Generator, Iterator
from pathlib import Path

from ...cases.readers.read_case import is_case_file
from ...decode import limits
from ...errors import InputError
from ..feed import Problem
from ..parsing.context import FeedContext
from ..parsing.reading import ReadEvents
from .file import FileVersion, FollowedFile, open_file, unreadable
from .source import Source

_FEED_FILE = re.compile(
    r"\.(csv|tsv|tab|txt|json|jsonl|ndjson|xlsx|xlsm|xls|parquet|pq)([-.]\d+)*(\.gz|\.bz2)?$", re.IGNORECASE
)
_NOT_READY = re.compile(r"^[.~]|(~|\.(tmp|temp|part|partial|filepart|crdownload|swp))$", re.IGNORECASE)
# The files that changed last are checked in every poll, and read on from where they were left.
_MOST_FOLLOWED = 256
_RECHECKED_A_POLL = 2000  # the others are checked in turn, and read from the start if they have changed
_MTIME_RESOLUTION_SECONDS = 3  # a folder's time of change may be this coarse


class FolderSource(Source):
    def __init__(self, name: str, context: FeedContext) -> None:
        self.label, self._context = name, context
        self._is_pattern = not os.path.isdir(name)  # noqa: PTH112 - Path's raises on a name that is too long
        self._listed_ns: int | None = None
        self._inodes: dict[str, int] = {}  # every file as last listed
        self._versions: dict[str, FileVersion | None] = {}  # as last read; None if it could not be
        self._followed: dict[str, FollowedFile] = {}
        self._recheck_queue: deque[str] = deque()
        self._last_problem = ""
        if self._is_pattern:
            root = Path(re.split(r"[*?[]", name)[0] + "x").parent
            if not os.path.isdir(root):  # noqa: PTH112
                raise InputError(f"{name}: there is no folder {root}")

    def read(self) -> ReadEvents:
        try:
            due = yield from self._new_files()
            # A live folder may well be empty until its first file comes; a pattern may be mistyped.
            is_expected = self._inodes or (self._context.live and not self._is_pattern)
            problem = "" if is_expected else f"{self.label}: there is no feed file or case there"
        except OSError as error:
            due, problem = set(), unreadable(self.label, error).message
        if problem and problem != self._last_problem:
            yield Problem(problem)
        self._last_problem = problem
        if not self._recheck_queue:
            self._recheck_queue.extend(self._versions)
        rechecked = [
            self._recheck_queue.popleft() for _ in range(min(_RECHECKED_A_POLL, len(self._recheck_queue)))
        ]
        due.update(
            name for name in {*self._followed, *rechecked} if name in self._inodes and self._has_changed(name)
        )
        for name in sorted(due):
            yield from self._read(name)
            yield None

    def _new_files(self) -> Generator[None, None, set[str]]:
        """The files that are new or replaced. The folder is listed only if it has changed."""
        changed_ns = None if self._is_pattern else Path(self.label).stat().st_mtime_ns
        if changed_ns is not None and changed_ns == self._listed_ns:
            return set()
        recent = changed_ns is None or abs(time.time() - changed_ns / 1e9) < _MTIME_RESOLUTION_SECONDS
        inodes = {}
        for name, inode in self._listing():
            inodes[name] = inode
            if not len(inodes) % 4096:
                yield
            if len(inodes) > limits.FOLDER_FILES:
                raise OSError(f"more than the limit of {limits.FOLDER_FILES:,} files")
        for name in self._inodes.keys() - inodes.keys():
            self._versions.pop(name, None)
            self._followed.pop(name, None)
        new_files = {name for name, inode in inodes.items() if self._inodes.get(name) != inode}
        self._inodes, self._listed_ns = inodes, None if recent else changed_ns
        return new_files

    def _listing(self) -> Iterator[tuple[str, int]]:
        if self._is_pattern:
            for name in glob.iglob(self.label, recursive=True):  # noqa: PTH207 - the pattern may be absolute
                if name in self._inodes or (not _NOT_READY.search(Path(name).name) and Path(name).is_file()):
                    yield name, 0
            return
        with os.scandir(self.label) as entries:
            for entry in entries:
                if entry.path in self._inodes or (_is_feed_file(entry.name) and entry.is_file()):
                    yield entry.path, entry.inode()

    def _has_changed(self, name: str) -> bool:
        if name in self._followed and self._followed[name].needs_recheck:
            return True
        try:
            return FileVersion.of(os.stat(name)) != self._versions.get(name)  # noqa: PTH116 - a Path costs more than the call
        except OSError:
            return False

    def _read(self, name: str) -> ReadEvents:
        followed = self._followed.pop(name, None) or FollowedFile(Path(name), self._context)
        try:
            with open_file(followed.path) as file:
                yield from followed.read(file)
        except FileNotFoundError:
            return
        except OSError as error:
            if self._versions.get(name, "new") is not None:
                yield unreadable(name, error)
            self._versions[name] = None
            return
        self._versions[name], self._followed[name] = followed.version, followed
        if len(self._followed) > _MOST_FOLLOWED:
            oldest = next(iter(self._followed))
            if self._followed.pop(oldest).needs_recheck:
                self._versions[oldest] = FileVersion(0, 0, 0)
                self._recheck_queue.appendleft(oldest)


def _is_feed_file(name: str) -> bool:
    return not _NOT_READY.search(name) and bool(_FEED_FILE.search(name) or is_case_file(Path(name)))
