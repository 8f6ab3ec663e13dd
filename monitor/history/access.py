"""A dashboard's connection: short transactions, errors in plain words, and folders that cannot be written."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...errors import at
from .file import beside, check_format, connect, explained, transaction

_WAIT_SECONDS = 2.0


class Access:
    """Safe to use from several threads. It holds no lock on the file between calls."""

    def __init__(self, path: str | Path) -> None:
        self.name, self.path = str(path), Path(path).resolve()
        self._lock = threading.RLock()
        self._openings = 0
        with explained(self.name, "read"):
            self._open()

    def _open(self) -> None:
        with at(self.name):
            check_format(self.path)
        self._openings += 1
        self._as_opened, self._frozen = self._fingerprint(), False
        self._db = connect(self.path, "mode=ro", _WAIT_SECONDS)
        try:
            self._db.execute("SELECT 1 FROM engine").fetchall()
        except sqlite3.OperationalError:
            self._db.close()
            if beside(self.path, "wal").exists():
                raise
            # SQLite wants to make its log beside the file, and may not. With no log, the file is whole.
            self._db, self._frozen = connect(self.path, "immutable=1", 0), True

    def _fingerprint(self) -> tuple[int, int, bool]:
        found = self.path.stat()
        return found.st_ino, found.st_mtime_ns, beside(self.path, "wal").exists()

    def _follow_file(self) -> None:
        """Open the file again if it was replaced, or if it was opened as unchanging and has changed."""
        try:
            present = self._fingerprint()
        except OSError:
            return
        if present[0] != self._as_opened[0] or (self._frozen and present != self._as_opened):
            self._db.close()
            self._open()

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._lock, explained(self.name, "read"):
            self._follow_file()
            with transaction(self._db, "DEFERRED") as db:
                yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """On a connection of its own, so that reading goes on while this waits for the engine."""
        with explained(self.name, "written"), closing(connect(self.path, "mode=rw", _WAIT_SECONDS)) as db:
            db.execute("PRAGMA synchronous = FULL")
            with transaction(db):
                yield db

    def revision(self) -> tuple[int, int]:
        with self.reading() as db:
            return self._openings, db.execute("PRAGMA data_version").fetchone()[0]

    def close(self) -> None:
        with self._lock:
            self._db.close()
