"""What a source says about one time, before it is joined to what came earlier."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from ..feed import Problem


class Reading(NamedTuple):
    time: datetime
    keys: tuple[str, ...] = ()
    values: tuple[float, ...] = ()  # one for each key
    bad: tuple[tuple[str, str], ...] = ()  # the keys with no good value here, and why
    unused: tuple[str, ...] = ()  # names that are neither keys nor tags
    warnings: tuple[str, ...] = ()
    partial: bool = False  # one row of a long table: others of its time may follow
    origin: int = 0  # tells apart the files and messages that speak of one time
    case: str = ""  # the path of a whole case, which is read when its turn comes


Events = Iterator[Reading | Problem | None]  # None: still working, and the caller may pause here
