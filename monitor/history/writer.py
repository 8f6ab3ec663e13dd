"""Opening a history as its one engine, and recording studies, problems and the engine's status."""

import os
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec

from ...cases.studies.study import Study
from ...errors import InputError, at
from .alarm_list import note
from .clock import now
from .codec import unpack_study
from .entries import PackedStudy
from .file import check_format, connect, create, transaction
from .status import EngineStatus, Heartbeat

_MOST_PROBLEMS = 1000


class Writer:
    """The lock, the heartbeat and the connection. The other modules here write through `db`."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        with at(path):
            try:
                self._open()
            except (OSError, sqlite3.Error) as error:
                raise InputError(f"cannot be written: {getattr(error, 'strerror', error)}") from None

    def _open(self) -> None:
        if not self._is_new():
            check_format(self.path)
        self.heartbeat = Heartbeat(self.path)
        try:
            if self._is_new():
                create(self.path)
            self.db = connect(self.path, "mode=rw", 3)
            for setting in ("journal_mode = WAL", "synchronous = NORMAL", "journal_size_limit = 16777216"):
                self.db.execute(f"PRAGMA {setting}")
            recorded = self.db.execute("SELECT max(status) FROM engine").fetchone()[0]
            self.last_entry = self.db.execute("SELECT coalesce(max(id), 0) FROM journal").fetchone()[0]
        except BaseException:
            self.heartbeat.close()
            raise
        self.before = self.heartbeat.before or (
            msgspec.json.decode(recorded, type=EngineStatus) if recorded else None
        )

    def _is_new(self) -> bool:
        return not os.path.lexists(self.path) or (self.path.is_file() and not self.path.stat().st_size)

    def checkpoint(self) -> None:
        """Checkpoint the write-ahead log, so that its space is reused and the disk need not give more."""
        with suppress(sqlite3.Error):
            self.db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self, status: EngineStatus) -> None:
        """Leave one file with everything in it, unless a dashboard still has it open."""
        self.heartbeat.beat(status)
        told = False
        with suppress(sqlite3.Error):
            with transaction(self.db):
                save_status(self.db, status)
                note(self.db, "stopped", status.activity)
            told = True
            self.db.execute("PRAGMA busy_timeout = 500")
            self.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self.db.execute("PRAGMA journal_mode = DELETE")
        self.db.close()
        self.heartbeat.close(keep=not told)


def save_status(db: sqlite3.Connection, status: EngineStatus) -> None:
    db.execute("REPLACE INTO engine VALUES (1, ?)", (msgspec.json.encode(status).decode(),))


def save_study(db: sqlite3.Connection, study: Study, packed: PackedStudy) -> tuple[int, bool]:
    """The study's number in the history, and whether it is new there."""
    last = db.execute("SELECT id, network, data FROM study ORDER BY id DESC LIMIT 1").fetchone()
    if last:
        number, digest, data = last
        # Compared as settings, not bytes, so that a key added by a later release is no change.
        before, after = unpack_study(data, packed.case.data).settings, study.settings
        changed = [key for key in after.__struct_fields__ if getattr(before, key) != getattr(after, key)]
        if digest != packed.case.digest:
            changed.append("the network")
        if not changed:
            return number, False
        note(db, "study", f"the study has changed: {', '.join(changed)}")
    db.execute("INSERT OR IGNORE INTO network VALUES (?, ?)", packed.case)
    added = db.execute("INSERT INTO study VALUES (NULL, ?, ?, ?)", (now(), packed.case.digest, packed.data))
    return added.lastrowid or 0, True


def save_problems(db: sqlite3.Connection, messages: Iterable[str]) -> None:
    db.executemany("REPLACE INTO problem VALUES (?, ?)", [(message, now()) for message in messages])
    oldest_kept = "SELECT at FROM problem ORDER BY at DESC LIMIT 1 OFFSET ?"
    db.execute(f"DELETE FROM problem WHERE at <= ({oldest_kept})", (_MOST_PROBLEMS,))
