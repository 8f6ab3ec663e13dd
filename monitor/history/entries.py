"""What passes between the feed, the history and the workers, already packed."""

from typing import NamedTuple

from ..alarms.standing import AlarmFindings
from .codec import PackedNetwork


class PackedStudy(NamedTuple):
    data: bytes
    case: PackedNetwork


class Arrival(NamedTuple):
    time: int
    data: bytes
    network: PackedNetwork | None


class QueuedSnapshot(NamedTuple):
    """A snapshot that waits to be assessed, and the results wanted of it."""

    time: int
    arrived: int  # tells a snapshot from its correction
    results: tuple[str, ...]
    data: bytes
    network: bytes | None


class Outcome(NamedTuple):
    time: int
    arrived: int
    outline: bytes
    detail: bytes
    headlines: dict[str, float]
    findings: AlarmFindings
    failures: dict[str, str]  # result -> reason
    seconds: float
