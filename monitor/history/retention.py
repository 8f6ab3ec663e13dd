"""Dropping old snapshots: their detail first, and their headlines only later or never."""

import sqlite3
from dataclasses import dataclass

from ...errors import InputError
from .clock import DAY, EARLIEST, now
from .queue import newest_assessed

_AT_ONCE = 200  # so that no acknowledgement waits long for the lock


@dataclass(frozen=True)
class Retention:
    """Days back from the newest snapshot. None is for ever."""

    detail_days: float | None = None
    days: float | None = None

    def __post_init__(self) -> None:
        for option, days in {"--keep-detail": self.detail_days, "--keep": self.days}.items():
            if days is not None and not 0 < days < 1e6:
                raise InputError(f"{option} must be a number of days above 0, not {days:g}")


def horizon(db: sqlite3.Connection, days: float | None, simulated: bool) -> int:
    """The oldest time kept. It never runs ahead of the clock, so one mistyped year cannot empty a history."""
    if days is None:
        return EARLIEST
    newest = newest_assessed(db)
    return (newest if simulated else min(newest, now())) - int(days * DAY)


def trim(db: sqlite3.Connection, retention: Retention, simulated: bool) -> bool:
    """Drop some of what is too old, and say whether there is more. SQLite uses the room again."""
    oldest = horizon(db, retention.days, simulated)
    bare = _older(db, "detail", max(oldest, horizon(db, retention.detail_days, simulated)))
    for table in ("detail", "snapshot"):
        db.executemany(f"DELETE FROM {table} WHERE time = ?", bare)
    gone = _older(db, "assessed", oldest)
    for table in ("detail", "snapshot", "outline", "assessed"):
        db.executemany(f"DELETE FROM {table} WHERE time = ?", gone)
    db.executemany("DELETE FROM headline WHERE path IN (SELECT id FROM path) AND time = ?", gone)
    if bare:
        db.execute(
            """DELETE FROM network WHERE digest NOT IN (SELECT network FROM study)
            AND NOT EXISTS (SELECT 1 FROM snapshot WHERE snapshot.network = digest)"""
        )
    if gone and retention.days:
        # The last entry stays, so that the numbering never starts again.
        query = "DELETE FROM journal WHERE at < ? AND id < (SELECT max(id) FROM journal)"
        db.execute(query, (now() - int(retention.days * DAY),))
    return _AT_ONCE in (len(bare), len(gone))


def _older(db: sqlite3.Connection, table: str, limit: int) -> list[tuple[int]]:
    query = f"SELECT time FROM {table} WHERE time < ? AND time NOT IN (SELECT time FROM queue) LIMIT ?"
    return db.execute(query, (limit, _AT_ONCE)).fetchall()
