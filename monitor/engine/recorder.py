"""Writing that waits out a full disk or a held lock, and says so meanwhile."""

import logging
import sqlite3
import time
from collections.abc import Callable
from typing import TypeVar

from ..history import alarm_list
from ..history.file import transaction
from ..history.writer import Writer
from .annunciator import engine_condition

Value = TypeVar("Value")
_TRANSIENT_ERRORS = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN)
log = logging.getLogger(__name__)


class Stopped(Exception):
    """The engine was asked to stop."""


class Recorder:
    """`between_attempts` is called between attempts, and may raise `Stopped`."""

    def __init__(self, writer: Writer, between_attempts: Callable[[], None]) -> None:
        self._writer, self._between_attempts = writer, between_attempts
        self.trouble = ""
        self._logged = writer.last_entry

    def write(self, work: Callable[[sqlite3.Connection], Value]) -> Value:
        """`work` in one transaction. After a transient error it is rolled back and run again."""
        while True:
            try:
                with transaction(self._writer.db) as db:
                    answer = work(db)
                    if self.trouble:
                        alarm_list.add_missed(
                            db, [engine_condition("engine/recording", "alarm", self.trouble)], None
                        )
            except sqlite3.DatabaseError as error:
                self._wait_out(error)
                continue
            if self.trouble:
                log.info("recording has resumed")
                self.trouble = ""
            return answer

    def _wait_out(self, error: sqlite3.DatabaseError) -> None:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code not in _TRANSIENT_ERRORS:
            raise error
        cause = "the disk is full" if code == sqlite3.SQLITE_FULL else str(error)
        if not self.trouble:
            log.error("%s: %s; waiting to record again", self._writer.path, cause)
        self.trouble = f"Nothing is being recorded: {cause}"
        self._between_attempts()
        self._writer.checkpoint()
        time.sleep(0.5)
        self._between_attempts()

    def log_journal(self) -> None:
        """Log the journal's new entries, including those that operators made."""
        query = "SELECT id, action, user, priority, message FROM journal WHERE id > ? ORDER BY id"
        for number, action, user, priority, message in self._writer.db.execute(
            query, (self._logged,)
        ).fetchall():
            heading = " ".join(filter(None, (priority, action, user and f"by {user}")))
            log.log(logging.WARNING if action == "raised" else logging.INFO, "%s: %s", heading, message)
            self._logged = number
