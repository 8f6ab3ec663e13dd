"""Case files as snapshots: each is read when its time comes, so that a folder of them takes flat memory."""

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
from ..ordering.timeline import Timeline
from ..ordering.update import Update
from .context import Context
from .reading import Reading

PATIENCE_SECONDS = 30  # with a half-written file, before it is reported


def case_reading(path: Path, modified: float, context: Context) -> Reading | Problem:
    """Its time is the one in its name, else that of its last change."""
    if not (written := time_in_name(path.name)):
        return Reading(datetime.fromtimestamp(modified, UTC), case=str(path))
    try:
        moment, warning = context.times.read(written)
    except InputError as error:
        return Problem(f"{path}: {error}")
    return Reading(moment, warnings=(warning,) * bool(warning), case=str(path))


class WholeCases:
    def __init__(self, live: bool, timeline: Timeline) -> None:
        self._live, self._timeline = live, timeline
        self._half_written: dict[str, tuple[float, str]] = {}  # when to report each, and how

    def with_case(self, update: Update, files: list[str]) -> Iterator[Update | Problem]:
        """The update with the last of these files that can be read; nothing if that was given before."""
        for name in reversed(files):
            self._half_written.pop(name, None)
            try:
                update = replace(update, case_digest=zlib.crc32(read_bytes(Path(name))) + 1)
                if not self._timeline.is_repeat(update):
                    clash = [f"{len(files)} cases have this time; {Path(name).name} is used"] * (
                        len(files) > 1
                    )
                    yield replace(update, network=read_case(Path(name)), warnings=(*update.warnings, *clash))
                return
            except InputError as error:
                if self._live and isinstance(error, Incomplete):  # it is read again when it changes
                    self._half_written[name] = time.monotonic() + PATIENCE_SECONDS, str(error)
                else:
                    yield Problem(str(error))
        if update.values or update.bad:
            yield replace(update, case_digest=0)

    def overdue(self) -> Iterator[Problem]:
        for name, (deadline, message) in list(self._half_written.items()):
            if time.monotonic() >= deadline:
                del self._half_written[name]
                if Path(name).exists():
                    yield Problem(message)
