"""The snapshots that wait to be assessed.

They wait in the history, not in memory. So a year's feed can be taken in any order, and a kill loses none.
"""

import sqlite3
from collections.abc import Collection, Iterable

from ...metrics import NAMES
from ...metrics.records import Failed
from .alarm_list import note
from .clock import EARLIEST, LATEST, now
from .entries import Arrival, QueuedSnapshot
from .packing import unpack


def offer(
    db: sqlite3.Connection, arrivals: Iterable[Arrival], results: Collection[str], study: int
) -> list[int]:
    """Queue the snapshots that are new, corrected or short of some `results`. Returns the new and corrected times."""
    fresh = []
    for arrival in arrivals:
        time, digest = arrival.time, arrival.network.digest if arrival.network else None
        stored = db.execute("SELECT network, data FROM snapshot WHERE time = ?", (time,)).fetchone()
        query = "SELECT study, data FROM assessed JOIN outline USING (time) WHERE time = ?"
        made_with, outline = db.execute(query, (time,)).fetchone() or (None, None)
        if outline and not stored:  # retention has dropped it
            continue
        had = unpack(outline) if outline else {}
        wanted = ",".join(name for name in NAMES if name in had or name in results)
        if stored and stored[0] == digest and not _corrects(arrival.data, stored[1]):
            if made_with in (study, None) and not all(_is_settled(had.get(name)) for name in results):
                again = "ON CONFLICT DO UPDATE SET results = ?3, arrived = ?2 WHERE results != ?3"
                db.execute(f"INSERT INTO queue VALUES (?1, ?2, ?3) {again}", (time, now(), wanted))
            continue
        if outline:
            note(db, "revised", "the feed has corrected a snapshot, which is assessed again", time)
            db.execute("DELETE FROM detail WHERE time = ?", (time,))  # it is of the snapshot being replaced
        if arrival.network:
            db.execute("INSERT OR IGNORE INTO network VALUES (?, ?)", arrival.network)
        db.execute("REPLACE INTO snapshot VALUES (?, ?, ?)", (time, digest, arrival.data))
        db.execute("REPLACE INTO queue VALUES (?, ?, ?)", (time, now(), wanted))
        fresh.append(time)
    return fresh


def _is_settled(result: dict[str, str] | None) -> bool:
    """Whether a stored result needs no further try."""
    if result is None:
        return False
    return result["status"] != "failed" or not Failed(result["reason"]).retryable


def _corrects(data: bytes, stored: bytes) -> bool:
    """Whether `data` corrects the stored snapshot. Missing keys do not count: a reopened feed may lack old rows."""
    if data == stored:
        return False
    new, old = unpack(data), unpack(stored)
    known = dict(zip(old["keys"], old["values"], strict=True))
    moved = any(known.get(key) != value for key, value in zip(new["keys"], new["values"], strict=True))
    return moved or not set(new["held"]).issuperset(old["held"])


def nearest(db: sqlite3.Connection, cursor: int, count: int, taken: Collection[int]) -> list[QueuedSnapshot]:
    """The waiting snapshots nearest in time to `cursor`, passing over those `taken`, in time order."""
    reach = (cursor, count + len(taken))
    before = db.execute("SELECT time FROM queue WHERE time <= ? ORDER BY time DESC LIMIT ?", reach).fetchall()
    after = db.execute("SELECT time FROM queue WHERE time > ? ORDER BY time LIMIT ?", reach).fetchall()
    times = sorted((time for (time,) in before + after if time not in taken), key=lambda t: abs(t - cursor))
    query = """SELECT time, arrived, results, snapshot.data, network.data FROM queue JOIN snapshot USING (time)
        LEFT JOIN network ON digest = snapshot.network WHERE time = ?"""
    rows = [db.execute(query, (time,)).fetchone() for time in sorted(times[:count])]
    return [
        QueuedSnapshot(time, arrived, tuple(results.split(",")), *packed)
        for time, arrived, results, *packed in rows
    ]


def backlog(db: sqlite3.Connection) -> int:
    return db.execute("SELECT count(*) FROM queue").fetchone()[0]


def newest_assessed(db: sqlite3.Connection) -> int:
    return db.execute("SELECT coalesce(max(time), ?) FROM assessed", (EARLIEST,)).fetchone()[0]


def newest_known(db: sqlite3.Connection) -> int:
    queued = db.execute("SELECT coalesce(max(time), ?) FROM queue", (EARLIEST,)).fetchone()[0]
    return max(queued, newest_assessed(db))


def waiting_since(db: sqlite3.Connection) -> int:
    """When the first snapshot newer than every assessed one arrived."""
    query = "SELECT arrived FROM queue WHERE time > ? ORDER BY time LIMIT 1"
    return (db.execute(query, (newest_assessed(db),)).fetchone() or (LATEST,))[0]
