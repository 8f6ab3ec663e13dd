"""The `[feed]` table."""

from ..metrics.records import Positive, Setting


class Tag(Setting, frozen=True):
    tag: str
    key: str
    factor: float = 1.0


class FeedSettings(Setting, frozen=True):
    poll_seconds: Positive = 2.0
    stale_seconds: Positive = 600.0
    tags: tuple[Tag, ...] = ()
    day_first: bool | None = None
