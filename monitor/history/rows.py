"""Assessed snapshots as plain data, for export."""

import sqlite3
from datetime import datetime
from typing import Any, NamedTuple

from ...metrics.labels import Labels
from .clock import from_stamp
from .codec import plain_assessment, plain_outline, unpack_network, unpack_study

STUDY = "SELECT study.data, network.data FROM study JOIN network ON digest = study.network"


class SnapshotRow(NamedTuple):
    time: datetime
    headlines: dict[str, float]
    outline: dict[str, Any]  # the JSON's object, with each good result cut down to its status
    whole: dict[str, Any] | None  # the JSON's object, if it was asked for and retention has kept it


def read_rows(db: sqlite3.Connection, first: int, last: int, detail: bool) -> list[SnapshotRow]:
    """The first few from `first` to `last`, so that no transaction is long."""
    query = "SELECT time, data FROM outline WHERE time BETWEEN ? AND ? ORDER BY time LIMIT ?"
    rows = []
    for time, outline in db.execute(query, (first, last, 1 if detail else 200)).fetchall():
        found = db.execute("SELECT data FROM detail WHERE time = ?", (time,)).fetchone() if detail else None
        whole = plain_assessment(outline, found[0], _labels_at(db, time)) if found else None
        rows.append(SnapshotRow(from_stamp(time), read_headlines(db, time), plain_outline(outline), whole))
    return rows


def _labels_at(db: sqlite3.Connection, time: int) -> Labels:
    study = db.execute(f"{STUDY} WHERE id = (SELECT study FROM assessed WHERE time = ?)", (time,)).fetchone()
    query = "SELECT network.data FROM snapshot JOIN network ON digest = snapshot.network WHERE time = ?"
    own_case = db.execute(query, (time,)).fetchone()
    return unpack_study(*study).labels_for(unpack_network(own_case[0]) if own_case else None)


def read_headlines(db: sqlite3.Connection, time: int | None) -> dict[str, float]:
    query = "SELECT name, value FROM path CROSS JOIN headline ON headline.path = id AND time = ? ORDER BY id"
    return dict(db.execute(query, (time,)))
