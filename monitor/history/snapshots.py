"""Reading recorded snapshots without their assessments."""

import sqlite3
from collections.abc import Iterator

from ...feeds.snapshot import Snapshot
from .codec import unpack_snapshot

_SELECT = (
    "SELECT time, snapshot.data, network.data FROM snapshot LEFT JOIN network ON digest = snapshot.network"
)


def before(db: sqlite3.Connection, end: int, count: int) -> list[Snapshot]:
    """The oldest first."""
    rows = db.execute(f"{_SELECT} WHERE time < ? ORDER BY time DESC LIMIT ?", (end, count)).fetchall()
    return [unpack_snapshot(*row)[0] for row in reversed(rows)]


def one_a_slot(db: sqlite3.Connection, end: int, slot: int, count: int) -> Iterator[Snapshot]:
    """The first snapshot in each of the last `count` slots of time that have any, the oldest first."""
    starts = [end]
    for _ in range(count):
        (last,) = db.execute("SELECT max(time) FROM snapshot WHERE time < ?", starts[-1:]).fetchone()
        if last is None:
            break
        starts.append(last // slot * slot)
    for start in reversed(starts[1:]):
        row = db.execute(f"{_SELECT} WHERE time >= ? ORDER BY time LIMIT 1", (start,)).fetchone()
        yield unpack_snapshot(*row)[0]
