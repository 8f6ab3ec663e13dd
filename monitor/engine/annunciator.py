"""A live engine's alarms: the newest snapshot's conditions, and those of the feed and the engine itself."""

import sqlite3
from collections.abc import Iterable

from ..alarms.records import AlarmCondition, Priority
from ..history import alarm_list, queue
from ..history.clock import EARLIEST, LATEST, SECOND, from_stamp, iso, now
from ..history.results import newest_conditions

_PROBLEM = "feed/problem"


class Annunciator:
    def __init__(
        self, db: sqlite3.Connection, stale_seconds: float, arrived: int | None, resumed: bool
    ) -> None:
        self._stale_seconds = stale_seconds
        self._started = now()
        self.arrived = arrived
        active = alarm_list.active_conditions(db)
        # Active alarms stay active until this run has assessed a snapshot.
        self._snapshot_conditions = [
            each for each in active if not each.path.startswith(("feed/", "engine/"))
        ]
        self._time: int | None = None
        self.problem = next((each.message for each in active if each.path == _PROBLEM), "")
        # A new engine raises no alarm for the feed's past. A restarted one raises those that it missed.
        newest = queue.newest_assessed(db)
        self._watched_from = newest if resumed and newest > EARLIEST else LATEST

    @property
    def feed_stale(self) -> bool:
        return now() - (self.arrived or self._started) > self._stale_seconds * SECOND

    def caught_up(self, db: sqlite3.Connection) -> None:
        """The feed has given all that it has."""
        newest = queue.newest_known(db)
        self._watched_from = min(self._watched_from, newest)
        if self._time is None and newest == queue.newest_assessed(db):
            self._snapshot_conditions, self._time = list(newest_conditions(db)), newest

    def assessed(self, db: sqlite3.Connection, time: int, found: Iterable[AlarmCondition]) -> None:
        self._snapshot_conditions, self._time = list(newest_conditions(db)), queue.newest_assessed(db)
        self.update(db)
        if time > self._watched_from:
            alarm_list.add_missed(db, found, time)

    def update(self, db: sqlite3.Connection) -> None:
        """Writes nothing unless something has changed."""
        alarm_list.follow(db, [*self._snapshot_conditions, *self._engine_conditions(db)], self._time)

    def _engine_conditions(self, db: sqlite3.Connection) -> Iterable[AlarmCondition]:
        if self.feed_stale:
            since = iso(from_stamp(self.arrived or self._started).replace(microsecond=0))
            yield engine_condition("feed/stale", "alarm", f"The feed is stale: nothing new since {since}")
        if self.problem:
            yield engine_condition(_PROBLEM, "warning", self.problem)
        if now() - max(queue.waiting_since(db), self._started) > max(self._stale_seconds, 120) * SECOND:
            yield engine_condition(
                "engine/behind", "alarm", "New snapshots have long been waiting to be assessed"
            )


def engine_condition(path: str, priority: Priority, message: str) -> AlarmCondition:
    return AlarmCondition(path, path, priority, path, message)
