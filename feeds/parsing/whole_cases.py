"""Case files as snapshots: each is loaded only after sorting, so that a folder of them takes bounded memory."""

import time
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from ...cases.readers.read_case import read_case
from ...decode.binary import read_bytes
from ...decode.times import time_in_name
from ...errors import Incomplete, InputError
from ..feed import Problem
from ..ordering.timeline import Timeline, Update
from .context import FeedContext
from .reading import FeedReading

HALF_WRITTEN_SECONDS = 30  # how long a file may stay half written before that is reported


def case_reading(path: Path, modified: float, context: FeedContext) -> FeedReading | Problem:
    """A reading for a case file, at the time in its name, or else the time of its last change."""
    if not (written := time_in_name(path.name)):
        return FeedReading(datetime.fromtimestamp(modified, UTC), case_path=str(path))
    try:
        moment, warning = context.times.parse(written)
    except InputError as error:
        return Problem(f"{path}: {error}")
    return FeedReading(moment, warnings=(warning,) if warning else (), case_path=str(path))


class CaseLoader:
    def __init__(self, live: bool, timeline: Timeline) -> None:
        self._live, self._timeline = live, timeline
        self._half_written: dict[str, tuple[float, str]] = {}  # when to report each, and how

    def with_case(self, update: Update, files: list[str]) -> Iterator[Update | Problem]:
        """The update with the last of these files that can be read; nothing if it is a repeat."""
        for name in reversed(files):
            self._half_written.pop(name, None)
            try:
                update = replace(update, case_digest=zlib.crc32(read_bytes(Path(name))) + 1)
                if not self._timeline.is_repeat(update):
                    warnings = update.warnings
                    if len(files) > 1:
                        warnings += (f"{len(files)} cases have this time; {Path(name).name} is used",)
                    yield replace(update, network=read_case(Path(name)), warnings=warnings)
                return
            except InputError as error:
                if self._live and isinstance(error, Incomplete):  # it is read again when it changes
                    self._half_written[name] = time.monotonic() + HALF_WRITTEN_SECONDS, str(error)
                else:
                    yield Problem(str(error))
        if update.values or update.bad:
            yield replace(update, case_digest=0)

    def report_half_written(self) -> Iterator[Problem]:
        for name, (deadline, message) in list(self._half_written.items()):
            if time.monotonic() >= deadline:
                del self._half_written[name]
                if Path(name).exists():
                    yield Problem(message)
