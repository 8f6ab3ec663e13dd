"""A headline over time, in buckets that keep its peaks."""

import sqlite3
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...grid.arrays import Flags, Floats
from .clock import SECOND, from_stamp

_USUAL_GAPS = 2.5  # a value stands until the next snapshot, unless that is this many usual intervals away
_LONGEST_INTERVAL = 7 * 86400 * SECOND  # snapshots months apart say nothing of the time between


@dataclass(frozen=True, eq=False)
class Trend:
    """Equal buckets from `start` to `end`. A gap is not a number in `low` and `high`."""

    start: datetime
    end: datetime
    low: Floats
    high: Floats
    failed: Flags  # some snapshot in the bucket has no such figure


def read_trend(db: sqlite3.Connection, path: str, start: int, end: int, buckets: int) -> Trend:
    buckets = max(buckets, 1)
    edges = [start + (end + 1 - start) * index // buckets for index in range(buckets + 1)]
    (path_id,) = db.execute("SELECT id FROM path WHERE name = ?", (path,)).fetchone() or (None,)
    low, high, failed = np.full(buckets, np.nan), np.full(buckets, np.nan), np.zeros(buckets, bool)
    for index in range(buckets):
        span = edges[index], edges[index + 1] - 1
        (snapshots,) = db.execute("SELECT count(*) FROM assessed WHERE time BETWEEN ? AND ?", span).fetchone()
        if not snapshots:
            (before,) = db.execute("SELECT max(time) FROM assessed WHERE time < ?", span[:1]).fetchone()
            if before is None or not _still_stands(db, before, sum(span) // 2):
                continue
            snapshots, span = 1, (before, before)
        least, most, count = db.execute(
            "SELECT min(value), max(value), count(*) FROM headline WHERE path = ? AND time BETWEEN ? AND ?",
            (path_id, *span),
        ).fetchone()
        failed[index] = count < snapshots
        if count:
            low[index], high[index] = least, most
    return Trend(from_stamp(start), from_stamp(end), low, high, failed)


def _still_stands(db: sqlite3.Connection, time: int, until: int) -> bool:
    """Whether a bucket with no snapshot is merely narrower than the feed's interval."""
    if db.execute("SELECT 1 FROM queue WHERE time > ? AND time <= ?", (time, until)).fetchone():
        return False
    earlier = db.execute("SELECT time FROM assessed WHERE time <= ? ORDER BY time DESC LIMIT 5", (time,))
    later = db.execute("SELECT time FROM assessed WHERE time > ? ORDER BY time LIMIT 5", (time,))
    times = sorted(row[0] for row in (*earlier, *later))
    gaps = sorted(after - before for before, after in zip(times, times[1:], strict=False))
    if not gaps:
        return False
    usual = min(gaps[(len(gaps) - 1) // 2], _LONGEST_INTERVAL)
    following = next((each for each in times if each > time), None)
    bridged = following is not None and following - time <= _USUAL_GAPS * usual
    return bridged or until - time < usual
