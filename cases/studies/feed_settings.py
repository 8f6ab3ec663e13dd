"""The `[feed]` table."""

from typing import Literal

from ...metrics.records import Positive, Setting


class Tag(Setting, frozen=True):
    """A name in the feed, and the key that takes its value times `factor`."""

    tag: str
    key: str
    factor: float = 1.0


class FeedSettings(Setting, frozen=True):
    poll_seconds: Positive = 2.0
    stale_seconds: Positive = 600.0
    tags: tuple[Tag, ...] = ()
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    good_quality: tuple[str | int, ...] | None = None  # in place of the usual words and OPC's codes
