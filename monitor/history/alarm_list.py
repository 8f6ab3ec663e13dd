"""The present alarms and their journal: ISA-18.2's states, as the engine and the operators move them.

Each function runs inside its caller's transaction, so a change and its journal entry are one.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from ..alarms.records import FLOOD, RANK, Alarm, AlarmCondition, JournalEntry, State
from .clock import from_stamp, iso, maybe_time, now, to_stamp

_ORDER = ("unacknowledged", "acknowledged", "returned", "shelved")


class _Row(NamedTuple):
    condition: AlarmCondition
    raised: int
    time: int | None
    active: bool = True
    acknowledged: bool = False
    user: str = ""
    shelved_until: int | None = None

    def state(self, clock: int) -> State | None:
        """The alarm's state, or None if it is back to normal."""
        if self.shelved_until is not None:
            return "shelved" if self.shelved_until > clock else "unacknowledged" if self.active else None
        if self.active:
            return "acknowledged" if self.acknowledged else "unacknowledged"
        return None if self.acknowledged else "returned"

    def unshelved(self) -> "_Row":
        """An alarm that is still active asks for attention again."""
        return self._replace(shelved_until=None, acknowledged=not self.active, user="")


def _rows(db: sqlite3.Connection) -> dict[str, _Row]:
    columns = "id, condition, raised, time, active, acknowledged, user, shelved_until"
    return {
        name: _Row(msgspec.json.decode(condition, type=AlarmCondition), *rest)
        for name, condition, *rest in db.execute(f"SELECT {columns} FROM alarm")
    }


def _save(db: sqlite3.Connection, rows: Iterable[_Row]) -> None:
    for row in rows:
        if row.active or not row.acknowledged or row.shelved_until is not None:
            condition = msgspec.json.encode(row.condition).decode()
            db.execute("REPLACE INTO alarm VALUES (?,?,?,?,?,?,?,?)", (row.condition.id, condition, *row[1:]))
        else:
            db.execute("DELETE FROM alarm WHERE id = ?", (row.condition.id,))


def note(
    db: sqlite3.Connection,
    action: str,
    message: str,
    time: int | None = None,
    priority: str | None = None,
    user: str = "",
) -> None:
    """Add to the journal."""
    db.execute(
        "INSERT INTO journal (at, action, user, priority, message, time) VALUES (?,?,?,?,?,?)",
        (now(), action, user, priority, message, time),
    )


def _change(
    db: sqlite3.Connection,
    rows: Sequence[_Row],
    action: str,
    time: int | None,
    user: str = "",
    remark: str = "",
) -> int:
    _save(db, rows)
    by_rule = defaultdict(list)
    for row in sorted(rows, key=lambda row: -row.condition.excess):
        by_rule[row.condition.rule].append(row.condition)
    for group in by_rule.values():
        for message in [_flood_text(group)] if len(group) >= FLOOD else [each.message for each in group]:
            note(db, action, message + remark, time, group[0].priority, user)
    return len(rows)


def _flood_text(worst_first: Sequence[AlarmCondition]) -> str:
    return f"{len(worst_first)} x {worst_first[0].title}; worst: {worst_first[0].text}"


def follow(db: sqlite3.Connection, conditions: Iterable[AlarmCondition], time: int | None) -> None:
    """Make these the active alarms, and end the shelving that has expired."""
    clock = now()
    expired = [row.unshelved() for row in _rows(db).values() if (row.shelved_until or clock + 1) <= clock]
    _change(db, expired, "unshelved", None, remark=" (the shelving expired)")
    rows, raised = _rows(db), []
    for condition in conditions:
        row = rows.pop(condition.id, None)
        if row and row.active:
            _save(db, [row._replace(condition=condition)] if row.condition != condition else [])
        else:
            raised.append(_raised(condition, row, clock, time))
    _change(db, [row._replace(active=False) for row in rows.values() if row.active], "returned", time)
    _change(db, raised, "raised", time)


def _raised(condition: AlarmCondition, before: _Row | None, clock: int, time: int | None) -> _Row:
    if before and before.shelved_until:
        return before._replace(condition=condition, raised=clock, time=time, active=True)
    return _Row(condition, clock, time)


def add_missed(db: sqlite3.Connection, conditions: Iterable[AlarmCondition], time: int | None) -> None:
    """Conditions that began and ended while the engine could not report them must still be acknowledged."""
    rows = _rows(db)
    missed = [
        _Row(condition, now(), time, active=False) for condition in conditions if condition.id not in rows
    ]
    _change(db, missed, "raised", time, remark=" (over by the time it could be recorded)")


def acknowledge(db: sqlite3.Connection, alarms: Iterable[Alarm], user: str) -> int:
    """Only the occurrence that the operator saw: one raised again since then stays unacknowledged."""
    seen = {one.id: to_stamp(one.raised) for alarm in alarms for one in alarm.each}
    rows = [
        row._replace(acknowledged=True, user=user, shelved_until=None)
        for name, row in _rows(db).items()
        if seen.get(name) == row.raised and row.state(now()) in ("unacknowledged", "returned")
    ]
    return _change(db, rows, "acknowledged", None, user)


def shelve(db: sqlite3.Connection, alarms: Iterable[Alarm], user: str, until: int) -> int:
    rows = [row._replace(shelved_until=until, user=user) for row in _chosen(db, alarms)]
    return _change(
        db, rows, "shelved", None, user, f" (until {iso(from_stamp(until).replace(microsecond=0))})"
    )


def unshelve(db: sqlite3.Connection, alarms: Iterable[Alarm], user: str) -> int:
    rows = [row.unshelved() for row in _chosen(db, alarms) if row.shelved_until]
    return _change(db, rows, "unshelved", None, user)


def _chosen(db: sqlite3.Connection, alarms: Iterable[Alarm]) -> list[_Row]:
    names = {one.id for alarm in alarms for one in alarm.each}
    return [row for name, row in _rows(db).items() if name in names]


def read_alarms(db: sqlite3.Connection) -> list[Alarm]:
    """The most urgent first, with each flood as one line."""
    clock, groups = now(), defaultdict(list)
    for row in sorted(_rows(db).values(), key=lambda row: -row.condition.excess):
        if state := row.state(clock):
            groups[row.condition.rule, state].append(row)
    lines = []
    for (rule, state), rows in groups.items():
        alarms = [_alarm(row, state) for row in rows]
        if len(alarms) >= FLOOD:
            newest = max(alarms, key=lambda alarm: alarm.raised)
            text = _flood_text([row.condition for row in rows])
            folded = {
                "id": f"{rule} {state}",
                "path": alarms[0].path,
                "message": text,
                "members": tuple(alarms),
            }
            alarms = [msgspec.structs.replace(newest, **folded)]
        lines += alarms
    return sorted(
        lines, key=lambda line: (_ORDER.index(line.state), -RANK[line.priority], -to_stamp(line.raised))
    )


def _alarm(row: _Row, state: State) -> Alarm:
    condition = row.condition
    return Alarm(
        id=condition.id,
        path=condition.path,
        priority=condition.priority,
        state=state,
        active=bool(row.active),
        message=condition.text,
        raised=from_stamp(row.raised),
        time=maybe_time(row.time),
        user=row.user if state in ("acknowledged", "shelved") else "",
        shelved_until=maybe_time(row.shelved_until) if state == "shelved" else None,
    )


def read_journal(db: sqlite3.Connection, most: int) -> list[JournalEntry]:
    rows = db.execute(
        "SELECT at, action, user, priority, message, time FROM journal ORDER BY id DESC LIMIT ?", (most,)
    )
    return [
        JournalEntry(from_stamp(at), action, user, priority, message, maybe_time(time))
        for at, action, user, priority, message, time in rows
    ]


def active_conditions(db: sqlite3.Connection) -> list[AlarmCondition]:
    return [row.condition for row in _rows(db).values() if row.active]
