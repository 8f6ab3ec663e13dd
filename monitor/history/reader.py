"""Reading a history. Light to import. Every method raises `InputError` if the file cannot be read."""

import os
import sqlite3
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from ...cases.studies.study import Study
from ...decode.display import printable
from ...errors import InputError
from ...feeds.snapshot import Snapshot
from ...metrics import NAMES
from ...metrics.labels import Labels
from ...metrics.records import Skipped
from ..alarms.records import Alarm, AlarmCondition, JournalEntry, Onset
from ..alarms.standing import in_force
from ..assessment import Assessment
from . import alarm_list, codec, snapshots
from .access import Access
from .clock import LATEST, between, from_stamp, maybe_time, now, to_stamp
from .file import explained
from .rows import STUDY, SnapshotRow, read_headlines, read_rows
from .status import EngineStatus, read_status
from .trends import Trend, read_trend


class Span(NamedTuple):
    assessed: int
    first: datetime | None
    last: datetime | None
    waiting: int  # read from the feed but not yet assessed
    feed_first: datetime | None  # these two take in the waiting snapshots
    feed_last: datetime | None


@dataclass(frozen=True, eq=False)
class Moment:
    """All that is recorded of one snapshot. Once retention has dropped the detail, `ok` results read as skipped."""

    time: datetime
    assessment: Assessment
    snapshot: Snapshot | None  # None where the detail was dropped
    study: Study  # as it was then
    learned: Mapping[str, float]
    conditions: tuple[AlarmCondition, ...]  # the worst first
    headlines: Mapping[str, float]
    # The feed has corrected `snapshot`, which waits to be assessed again. Until then every result reads as
    # skipped and there are no headlines, but the conditions stand.
    awaits_reassessment: bool = False

    @property
    def detail_dropped(self) -> bool:
        return self.snapshot is None

    @cached_property
    def labels(self) -> Labels:
        return self.study.labels_for(self.snapshot.network if self.snapshot else None)


class History:
    def __init__(self, path: str | Path, read_only: bool = False) -> None:
        self._access = Access(path)
        self.path = self._access.path
        self.read_only = read_only or not os.access(self.path, os.W_OK)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._access.close()

    def revision(self) -> Hashable:
        """A value that changes whenever anything but `status()` has changed."""
        return self._access.revision()

    def status(self) -> EngineStatus:
        with self._access.reading() as db:
            recorded = db.execute("SELECT max(status) FROM engine").fetchone()[0]
        return read_status(self.path, recorded)

    def problems(self, most: int = 100) -> list[tuple[datetime, str]]:
        """What was wrong with the feed and when it was seen, the newest first."""
        with self._access.reading() as db:
            rows = db.execute("SELECT at, message FROM problem ORDER BY at DESC LIMIT ?", (most,))
            return [(from_stamp(at), message) for at, message in rows]

    def span(self) -> Span:
        ends = "SELECT (SELECT count(*) FROM {0}), (SELECT min(time) FROM {0}), (SELECT max(time) FROM {0})"
        with self._access.reading() as db:
            count, first, last = db.execute(ends.format("assessed")).fetchone()
            waiting, *queued = db.execute(ends.format("queue")).fetchone()
        known = [from_stamp(stamp) for stamp in (first, last, *queued) if stamp is not None]
        return Span(
            count,
            maybe_time(first),
            maybe_time(last),
            waiting,
            min(known, default=None),
            max(known, default=None),
        )

    def time_at(self, time: datetime | None = None) -> datetime | None:
        """The time of the last assessed snapshot at or before `time`, or of the newest."""
        with self._access.reading() as db:
            return maybe_time(_at_or_before(db, time))

    def step(self, time: datetime, count: int) -> datetime:
        """The assessed snapshot `count` later, or earlier if negative. It stops at the ends."""
        side, order, end = (">", "", "max") if count > 0 else ("<", "DESC", "min")
        query = f"SELECT {end}(time) FROM (SELECT time FROM assessed WHERE time {side} ? ORDER BY time {order} LIMIT ?)"
        with self._access.reading() as db:
            return maybe_time(db.execute(query, (to_stamp(time), abs(count))).fetchone()[0]) or time

    def study(self) -> Study | None:
        """The latest study. A history has one before it has any snapshot."""
        with self._access.reading() as db:
            row = db.execute(f"{STUDY} ORDER BY id DESC LIMIT 1").fetchone()
            return codec.unpack_study(*row) if row else None

    def moment(self, time: datetime | None = None) -> Moment | None:
        """The last assessed snapshot at or before `time`, or the newest."""
        with self._access.reading() as db:
            stamp = _at_or_before(db, time)
            if stamp is None:
                return None
            study_id, outline, standing, detail, fed, network = db.execute(_MOMENT, (stamp,)).fetchone()
            packed_study = db.execute(f"{STUDY} WHERE id = ?", (study_id,)).fetchone()
            headlines = read_headlines(db, stamp)
        with explained(self._access.name, "read"):
            snapshot, learned = None, {}
            if fed:
                snapshot, learned = codec.unpack_snapshot(stamp, fed, network)
            conditions = in_force(codec.unpack_conditions(standing)[1])
            study = codec.unpack_study(*packed_study)
            labels = study.labels_for(snapshot.network if snapshot else None)
            assessment = codec.unpack_assessment(outline, detail, labels)
            if corrected := bool(fed and not detail):
                assessment, headlines = _without_results(assessment), {}
            return Moment(
                from_stamp(stamp),
                assessment,
                snapshot,
                study,
                learned,
                conditions,
                headlines,
                corrected,
            )

    def snapshots_before(self, time: datetime, count: int) -> list[Snapshot]:
        """The last few snapshots, assessed or not, the oldest first. Cheaper than `moment` for each."""
        with self._access.reading() as db:
            return snapshots.before(db, to_stamp(time), count)

    def headlines(self, time: datetime | None = None) -> dict[str, float]:
        """The conditions of the last assessed snapshot at or before `time`. Much cheaper than `moment`."""
        with self._access.reading() as db:
            return read_headlines(db, _at_or_before(db, time))

    def paths(self) -> list[str]:
        """The path of every headline that has been recorded."""
        with self._access.reading() as db:
            return [name for (name,) in db.execute("SELECT name FROM path ORDER BY id")]

    def rows(
        self, start: datetime | None, end: datetime | None, detail: bool = False
    ) -> Iterator[SnapshotRow]:
        """In time order, both ends included. No transaction is open while the caller has a row."""
        first, last = between(start, end)
        while True:
            with self._access.reading() as db:
                rows = read_rows(db, first, last, detail)
            if not rows:
                return
            yield from rows
            first = to_stamp(rows[-1].time) + 1

    def trend(self, path: str, start: datetime, end: datetime, buckets: int) -> Trend:
        with self._access.reading() as db:
            return read_trend(db, path, to_stamp(start), to_stamp(end), buckets)

    def samples(
        self, path: str, start: datetime | None = None, end: datetime | None = None
    ) -> list[tuple[datetime, float]]:
        """A headline at each snapshot that has it, both ends included."""
        query = """SELECT time, value FROM headline WHERE path = (SELECT id FROM path WHERE name = ?)
            AND time BETWEEN ? AND ? ORDER BY time"""
        with self._access.reading() as db:
            rows = db.execute(query, (path, *between(start, end))).fetchall()
        return [(from_stamp(time), value) for time, value in rows]

    def onsets(self, start: datetime, end: datetime, buckets: int) -> list[Onset]:
        """For a timeline: the most severe beginning of a condition in each bucket that has one."""
        first, last = between(start, end)
        query = """SELECT time, max(onset) FROM assessed WHERE onset > 0 AND time BETWEEN ?1 AND ?2
            GROUP BY CAST((time - ?1) * ?3 AS INTEGER) ORDER BY time"""
        with self._access.reading() as db:
            rows = db.execute(query, (first, last, buckets / max(last + 1 - first, 1))).fetchall()
        return [_onset(*row) for row in rows]

    def next_onset(self, time: datetime, backward: bool = False) -> Onset | None:
        side = "< ? ORDER BY time DESC" if backward else "> ? ORDER BY time"
        with self._access.reading() as db:
            query = f"SELECT time, onset FROM assessed WHERE onset > 0 AND time {side} LIMIT 1"
            row = db.execute(query, (to_stamp(time),)).fetchone()
        return _onset(*row) if row else None

    def alarms(self) -> list[Alarm]:
        """The present alarms, the most urgent first. Only a live engine raises any."""
        with self._access.reading() as db:
            listed = alarm_list.read_alarms(db)
        status = self.status()
        if status.trouble:  # the one alarm that the engine cannot write into the history
            path = "engine/recording"
            listed.insert(0, Alarm(path, path, "alarm", "unacknowledged", True, status.trouble, status.beat))
        return listed

    def journal(self, most: int = 1000) -> list[JournalEntry]:
        """The newest first."""
        with self._access.reading() as db:
            return alarm_list.read_journal(db, most)

    def acknowledge(self, alarms: Iterable[Alarm], user: str) -> int:
        """How many were acknowledged. Like the next two, it can wait 2 s for the engine."""
        with self._writable().writing() as db:
            return alarm_list.acknowledge(db, alarms, printable(user))

    def shelve(self, alarms: Iterable[Alarm], user: str, duration: timedelta) -> int:
        if not timedelta(0) < duration <= timedelta(days=366):
            raise InputError("an alarm can be shelved for up to a year")
        with self._writable().writing() as db:
            return alarm_list.shelve(
                db, alarms, printable(user), now() + duration // timedelta(microseconds=1)
            )

    def unshelve(self, alarms: Iterable[Alarm], user: str) -> int:
        with self._writable().writing() as db:
            return alarm_list.unshelve(db, alarms, printable(user))

    def _writable(self) -> Access:
        if self.read_only:
            raise InputError(f"{self._access.name}: is open read-only")
        return self._access


_CORRECTED = Skipped("corrected by the feed, and not yet assessed again")
_MOMENT = """SELECT study, outline.data, conditions, detail.data, snapshot.data, network.data
    FROM assessed JOIN outline USING (time) LEFT JOIN detail USING (time) LEFT JOIN snapshot USING (time)
    LEFT JOIN network ON digest = snapshot.network WHERE assessed.time = ?"""


def _without_results(assessment: Assessment) -> Assessment:
    names = [name for name in NAMES if getattr(assessment, name)]
    return msgspec.structs.replace(assessment, **dict.fromkeys(names, _CORRECTED))


def _at_or_before(db: sqlite3.Connection, time: datetime | None) -> int | None:
    stamp = to_stamp(time) if time else LATEST
    return db.execute("SELECT max(time) FROM assessed WHERE time <= ?", (stamp,)).fetchone()[0]


def _onset(time: int, rank: int) -> Onset:
    return Onset(from_stamp(time), "alarm" if rank > 1 else "warning")
