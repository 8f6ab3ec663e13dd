"""One row, JSON object or case file of a feed, before it is merged with the others."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from ..feed import Problem


class FeedReading(NamedTuple):
    time: datetime
    keys: tuple[str, ...] = ()
    values: tuple[float, ...] = ()  # one for each key
    bad: tuple[tuple[str, str], ...] = ()  # the keys with no good value here, and why
    unused: tuple[str, ...] = ()  # names that are neither keys nor tags
    warnings: tuple[str, ...] = ()
    may_continue: bool = False  # one row of a long table: others of its time may follow
    document_id: int = 0  # the file or message that it came from
    case_path: str = ""  # of a whole case, which is loaded only after sorting


ReadEvents = Iterator[FeedReading | Problem | None]  # None: still working, and the caller may pause here
