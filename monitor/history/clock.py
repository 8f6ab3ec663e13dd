"""Times as a history keeps them: whole microseconds since 1970, in UTC."""

import time
from datetime import UTC, datetime, timedelta

SECOND = 1_000_000
DAY = 86_400 * SECOND
EARLIEST, LATEST = -(2**62), 2**62
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_stamp(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def from_stamp(stamp: int) -> datetime:
    return _EPOCH + timedelta(microseconds=stamp)


def maybe_time(stamp: int | None) -> datetime | None:
    return None if stamp is None else from_stamp(stamp)


def between(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    return to_stamp(start) if start else EARLIEST, to_stamp(end) if end else LATEST


def now() -> int:
    return time.time_ns() // 1000


def iso(moment: datetime) -> str:
    """As the JSON has it: `2020-07-05T00:00:00Z`."""
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
