"""Sorting readings by time, in bounded memory.

Exports come newest first, tag by tag, or as one file for each tag. A value can only be carried forward
once all of them are merged, so whatever a poll finds goes through a temporary database, which spills to disk.
"""

import pickle
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import groupby
from operator import itemgetter

from ..parsing.reading import FeedReading

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MOST_NAMES_STORED = 500_000
_BATCH_VALUES = 20_000


def microseconds(time: datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


class Spool:
    def __init__(self) -> None:
        self._database: sqlite3.Connection | None = None  # only once there is more than a batch
        self._batch: list[tuple[int, FeedReading]] = []
        self._batch_values = 0
        self._name_lists: dict[tuple[str, ...], int] = {}  # most readings have the same names: store an index
        self._names_stored = 0
        self.count = 0

    def add(self, reading: FeedReading) -> None:
        self._batch.append((microseconds(reading.time), reading))
        self._batch_values += len(reading.values) + len(reading.bad) + 10
        self.count += 1
        if self._batch_values > _BATCH_VALUES:
            self._spill()

    def drain(self) -> Iterator[list[FeedReading]]:
        """The readings of each time, in the order in which they were added."""
        if self._database is None:
            for _, pairs in groupby(sorted(self._batch, key=itemgetter(0)), itemgetter(0)):
                yield [reading for _, reading in pairs]
            return
        self._spill()
        name_lists = list(self._name_lists)
        rows = self._database.execute("SELECT time, readings FROM spool ORDER BY time, rowid")
        for time, group in groupby(rows, itemgetter(0)):
            moment = _EPOCH + time * _MICROSECOND
            yield [
                FeedReading(
                    moment,
                    name_lists[keys] if isinstance(keys, int) else keys,
                    values,
                    bad,
                    name_lists[unused] if isinstance(unused, int) else unused,
                    *rest,
                )
                for _, packed in group
                for keys, values, bad, unused, *rest in pickle.loads(packed)
            ]

    def close(self) -> None:
        if self._database:
            self._database.close()

    def _spill(self) -> None:
        if self._database is None:
            self._database = sqlite3.connect("", check_same_thread=False)
            self._database.executescript(
                "PRAGMA journal_mode = OFF; CREATE TABLE spool (time INTEGER, readings BLOB);"
                "CREATE INDEX by_time ON spool (time)"
            )
        rows = [
            (time, pickle.dumps([self._packed(reading) for _, reading in pairs]))
            for time, pairs in groupby(self._batch, itemgetter(0))
        ]
        self._database.executemany("INSERT INTO spool VALUES (?, ?)", rows)
        self._batch, self._batch_values = [], 0

    def _packed(self, reading: FeedReading) -> tuple:
        _, keys, values, bad, unused, *rest = reading
        return self._index_or_names(keys), values, bad, self._index_or_names(unused), *rest

    def _index_or_names(self, names: tuple[str, ...]) -> int | tuple[str, ...]:
        """The index of this list in `_name_lists`, or the names themselves once that is full."""
        if (index := self._name_lists.get(names)) is not None:
            return index
        if self._names_stored > _MOST_NAMES_STORED:
            return names
        self._names_stored += len(names)
        return self._name_lists.setdefault(names, len(self._name_lists))
