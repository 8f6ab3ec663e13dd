"""The tables that a study names: components, units, machines and the load profile."""

import csv
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TypeVar

import msgspec

from ..decode.text import read_text
from ..metrics.adequacy.settings import Profile

Row = TypeVar("Row")


def read_records(path: Path, record: type[Row]) -> tuple[Row, ...]:
    rows = csv.DictReader(read_text(path).splitlines())
    cells = ({k: v.split() if k == "trips" else v for k, v in row.items() if v} for row in rows)
    return tuple(msgspec.convert(row, record, strict=False) for row in cells)


def read_profile(path: Path, zone: tzinfo, day_first: bool | None) -> Profile:
    rows = list(csv.DictReader(read_text(path).splitlines()))
    times = [datetime.fromisoformat(row["time"]) for row in rows]
    return Profile(
        tuple(time.timestamp() for time in times),
        tuple(float(row["system.load"]) for row in rows),
        tuple(time.astimezone(zone).toordinal() for time in times),
    )
