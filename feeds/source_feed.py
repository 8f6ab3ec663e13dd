"""The feed of any source: read what is new, put it in time order, and make whole snapshots of it."""

import sqlite3
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain

from ..decode.display import printable
from ..errors import InputError
from .feed import Feed, Problem
from .ordering.spool import Spool
from .ordering.timeline import Timeline
from .ordering.update import merged
from .parsing.context import Context
from .parsing.reading import Reading
from .parsing.whole_cases import WholeCases
from .snapshot import Snapshot
from .sources.source import Source

_SLICE_SECONDS = 1.0  # the longest that a live poll works without giving anything
_MOST_PROBLEMS = 50  # in one round; the rest are counted
_MOST_WAITS = 2  # rounds for which the newest rows of a long table wait for the rest of their time
_FAR_AHEAD = timedelta(days=1)
_Steps = Generator[Snapshot | Problem | None, None, None]


class SourceFeed(Feed):
    def __init__(self, source: Source, context: Context) -> None:
        self.label = printable(source.label)
        self._source, self._context = source, context
        self._timeline = Timeline(self.label)
        self._cases = WholeCases(context.live, self._timeline)
        self._round: _Steps | None = None
        self._waiting: list[Reading] = []
        self._waits = 0
        self._unused: dict[str, None] = {}  # names that no snapshot has warned of yet

    def poll(self) -> Iterator[Snapshot | Problem]:
        if self.finished:
            return
        steps = self._round = self._round or self._one_round()
        self.behind = True
        deadline = time.monotonic() + _SLICE_SECONDS
        for step in steps:
            if step:
                yield Problem(printable(step.message)) if isinstance(step, Problem) else step
                deadline = time.monotonic() + _SLICE_SECONDS
            elif self._context.live and time.monotonic() > deadline:
                return
        self._round, self.behind = None, False
        self.finished = self._source.ended or not self._context.live

    def close(self) -> None:
        if self._round:
            self._round.close()
        self._source.close()
        self.finished = True

    def _one_round(self) -> _Steps:
        try:
            with closing(Spool()) as spool:
                if self._context.live:
                    yield from _capped(self._live_round(spool), self.label)
                else:
                    yield from _refused_if_barren(_capped(self._whole_round(spool), self.label), self.label)
        except sqlite3.Error as error:
            message = f"{self.label}: cannot be put in order in the temporary folder: {error}; set TMPDIR"
            if not self._context.live:
                raise InputError(message) from None
            yield Problem(message)

    def _whole_round(self, spool: Spool) -> _Steps:
        self.progress = 0.0
        for event in self._source.read():
            if isinstance(event, Reading):
                spool.add(event)
            elif event:
                yield event
        done = 0
        for readings in spool.drain():
            done += len(readings)
            self.progress = done / spool.count
            yield from self._snapshots(readings)
        yield from self._still_unused()

    def _live_round(self, spool: Spool) -> _Steps:
        for reading in self._waiting:
            spool.add(reading)
        waited, growing = self._waiting[0].time if self._waiting else None, None
        self._waiting = []
        for event in chain(self._source.read(), self._cases.overdue()):
            if not isinstance(event, Reading):
                yield event
                continue
            spool.add(event)
            if event.partial:
                growing = event.time
            if not spool.count % 1024:
                yield None
        self._waits = self._waits + 1 if growing == waited else 0
        for readings in spool.drain():
            if readings[0].time == growing and self._waits < _MOST_WAITS and not self._source.ended:
                self._waiting = readings
            elif self._is_far_ahead(readings[0].time):
                yield Problem(
                    f"{self.label}: {readings[0].time:%Y-%m-%d %H:%M} UTC is far in the future; left out"
                )
            else:
                yield from self._snapshots(readings)
                yield None
        yield from self._timeline.settle()
        if not self._waiting:
            yield from self._still_unused()

    def _is_far_ahead(self, moment: datetime) -> bool:
        """A mistyped year would stay the newest snapshot for ever, and hide all that follow."""
        newest, soon = self._timeline.newest, datetime.now(UTC) + _FAR_AHEAD
        return newest is not None and newest <= soon < moment and moment > newest + _FAR_AHEAD

    def _snapshots(self, readings: list[Reading]) -> _Steps:
        update = merged(readings)
        self._unused.update(dict.fromkeys(chain.from_iterable(reading.unused for reading in readings)))
        files = [reading.case for reading in readings if reading.case]
        if not (update.values or update.bad or files):
            return
        if self._unused:
            unused, self._unused = self._context.vocabulary.unused_warnings(tuple(self._unused)), {}
            update = replace(update, warnings=update.warnings + unused)
        for step in self._cases.with_case(update, files) if files else [update]:
            yield from [step] if isinstance(step, Problem) else self._timeline.add(step)

    def _still_unused(self) -> _Steps:
        """Names go into the next snapshot's warnings, unless there has been no snapshot to take them."""
        if self._unused and (self._timeline.newest is None or not self._context.live):
            names, self._unused = tuple(self._unused), {}
            for warning in self._context.vocabulary.unused_warnings(names):
                yield Problem(f"{self.label}: {warning}")


def _capped(steps: _Steps, label: str) -> _Steps:
    problems = 0
    for step in steps:
        problems += isinstance(step, Problem)
        yield None if isinstance(step, Problem) and problems > _MOST_PROBLEMS else step
    if problems > _MOST_PROBLEMS:
        yield Problem(f"{label}: {problems - _MOST_PROBLEMS:,} more rows or files could not be read")


def _refused_if_barren(steps: _Steps, label: str) -> _Steps:
    """A feed with nothing but problems is bad input, and its first problem says why."""
    problems = []
    for step in steps:
        if isinstance(step, Snapshot):
            yield from problems
            yield step
            yield from steps
            return
        if step:
            problems.append(step)
    raise InputError(printable(problems[0].message if problems else f"{label}: holds no snapshot"))
