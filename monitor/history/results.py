"""Recording assessments, in any order, with the conditions that stood at each."""

import math
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from ..alarms.records import RANK, AlarmCondition
from ..alarms.standing import AlarmFindings, advance, begun, in_force
from .clock import LATEST
from .codec import pack_conditions, unpack_conditions
from .entries import Outcome


class _Assessed(NamedTuple):
    time: int
    study: int
    findings: AlarmFindings
    standing: tuple[AlarmCondition, ...]


def save_outcome(db: sqlite3.Connection, outcome: Outcome, study: int) -> tuple[AlarmCondition, ...] | None:
    """Returns the alarm conditions that are newly known, or None if the snapshot has been corrected meanwhile."""
    time = outcome.time
    if not db.execute("DELETE FROM queue WHERE time = ? AND arrived = ?", (time, outcome.arrived)).rowcount:
        return None
    replaced = _neighbour(db, "= ?", time)
    if replaced:
        db.execute("DELETE FROM headline WHERE path IN (SELECT id FROM path) AND time = ?", (time,))
    standing = replaced.standing if replaced else ()
    db.execute("REPLACE INTO assessed VALUES (?, ?, 0)", (time, study))
    db.execute("REPLACE INTO outline VALUES (?, ?, x'')", (time, outcome.outline))
    db.execute("REPLACE INTO detail VALUES (?, ?)", (time, outcome.detail))
    _save_headlines(db, time, outcome.headlines)
    return _settle(db, _Assessed(time, study, outcome.findings, standing))


def _save_headlines(db: sqlite3.Connection, time: int, headlines: dict[str, float]) -> None:
    numbers = dict(db.execute("SELECT name, id FROM path"))
    for path in headlines:
        if path not in numbers:
            numbers[path] = db.execute("INSERT INTO path (name) VALUES (?)", (path,)).lastrowid
    rows = [(numbers[path], time, value) for path, value in headlines.items() if not math.isnan(value)]
    db.executemany("INSERT INTO headline VALUES (?, ?, ?)", rows)


def _settle(db: sqlite3.Connection, added: _Assessed) -> tuple[AlarmCondition, ...]:
    """Carry deadbands and delays forward from a snapshot until they make no difference.

    What stands at each snapshot is then as if all had been assessed in time order.
    """
    previous = _neighbour(db, "< ? ORDER BY time DESC", added.time)
    before, study = (previous.standing, previous.study) if previous else ((), added.study)
    known, found, row = list(before), {}, added
    while row:
        after = advance(before, row.findings, row.study == study)
        new = begun(before, after)
        onset = max((RANK[condition.priority] for condition in new), default=0)
        db.execute("UPDATE assessed SET onset = ? WHERE time = ?", (onset, row.time))
        known += row.standing
        found |= {condition.id: condition for condition in new}
        if row is not added and after == row.standing:
            break
        db.execute(
            "UPDATE outline SET conditions = ? WHERE time = ?",
            (pack_conditions(row.findings, after), row.time),
        )
        before, study, row = after, row.study, _neighbour(db, "> ? ORDER BY time", row.time)
    return begun(known, found.values())


def newest_conditions(db: sqlite3.Connection) -> Iterable[AlarmCondition]:
    newest = _neighbour(db, "< ? ORDER BY time DESC", LATEST)
    return in_force(newest.standing) if newest else ()


def _neighbour(db: sqlite3.Connection, which: str, time: int) -> _Assessed | None:
    query = f"SELECT time, study, conditions FROM assessed JOIN outline USING (time) WHERE time {which}"
    row = db.execute(f"{query} LIMIT 1", (time,)).fetchone()
    return row and _Assessed(row[0], row[1], *unpack_conditions(row[2]))
