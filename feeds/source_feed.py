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
from .ordering.timeline import Timeline, merge_readings
from .parsing.context import FeedContext
from .parsing.reading import FeedReading
from .parsing.whole_cases import CaseLoader
from .snapshot import Snapshot
from .sources.source import Source

_SLICE_SECONDS = 1.0  # the longest that a live poll works without yielding anything
_MOST_PROBLEMS = 50  # in one pass; the rest are counted
_MOST_DEFERRALS = 2  # the passes for which a long table's newest rows wait for more rows with their time
_FAR_AHEAD = timedelta(days=1)
# A step of None gives nothing, but lets a live poll return.
_Steps = Generator[Snapshot | Problem | None, None, None]


class SourceFeed(Feed):
    """Works in passes, each of which reads all that is new. A live pass may take several polls."""

    def __init__(self, source: Source, context: FeedContext) -> None:
        self.label = printable(source.label)
        self._source, self._context = source, context
        self._timeline = Timeline(self.label, context.labels.key)
        self._cases = CaseLoader(context.live, self._timeline)
        self._current_pass: _Steps | None = None
        self._deferred: list[FeedReading] = []
        self._deferrals = 0
        self._unused_names: dict[str, None] = {}  # names that no snapshot has warned of yet

    def poll(self) -> Iterator[Snapshot | Problem]:
        if self.finished:
            return
        steps = self._current_pass = self._current_pass or self._one_pass()
        self.behind = True
        deadline = time.monotonic() + _SLICE_SECONDS
        for step in steps:
            if step:
                yield Problem(printable(step.message)) if isinstance(step, Problem) else step
                deadline = time.monotonic() + _SLICE_SECONDS
            elif self._context.live and time.monotonic() > deadline:
                return
        self._current_pass, self.behind = None, False
        self.finished = self._source.ended or not self._context.live

    def close(self) -> None:
        if self._current_pass:
            self._current_pass.close()
        self._source.close()
        self.finished = True

    def _one_pass(self) -> _Steps:
        try:
            with closing(Spool()) as spool:
                if self._context.live:
                    yield from _with_problems_capped(self._live_pass(spool), self.label)
                else:
                    yield from _refused_if_no_snapshot(
                        _with_problems_capped(self._recorded_pass(spool), self.label), self.label
                    )
        except sqlite3.Error as error:
            message = f"{self.label}: cannot be put in order in the temporary folder: {error}; set TMPDIR"
            if not self._context.live:
                raise InputError(message) from None
            yield Problem(message)

    def _recorded_pass(self, spool: Spool) -> _Steps:
        self.progress = 0.0
        for event in self._source.read():
            if isinstance(event, FeedReading):
                spool.add(event)
            elif event:
                yield event
        done = 0
        for readings in spool.drain():
            done += len(readings)
            self.progress = done / spool.count
            yield from self._snapshots(readings)
        yield from self._report_unused_names()

    def _live_pass(self, spool: Spool) -> _Steps:
        for reading in self._deferred:
            spool.add(reading)
        deferred_time = self._deferred[0].time if self._deferred else None
        incomplete_time = None  # of the last row of a long table, where more rows may follow
        self._deferred = []
        for event in chain(self._source.read(), self._cases.report_half_written()):
            if not isinstance(event, FeedReading):
                yield event
                continue
            spool.add(event)
            if event.may_continue:
                incomplete_time = event.time
            if not spool.count % 1024:
                yield None
        self._deferrals = self._deferrals + 1 if incomplete_time == deferred_time else 0
        for readings in spool.drain():
            if (
                readings[0].time == incomplete_time
                and self._deferrals < _MOST_DEFERRALS
                and not self._source.ended
            ):
                self._deferred = readings
            elif self._is_far_ahead(readings[0].time):
                yield Problem(
                    f"{self.label}: {readings[0].time:%Y-%m-%d %H:%M} UTC is far in the future; left out"
                )
            else:
                yield from self._snapshots(readings)
                yield None
        yield from self._timeline.flush()
        if not self._deferred:
            yield from self._report_unused_names()

    def _is_far_ahead(self, moment: datetime) -> bool:
        """A mistyped year would stay the newest snapshot for ever, and hide all that follow."""
        newest, soon = self._timeline.newest, datetime.now(UTC) + _FAR_AHEAD
        return newest is not None and newest <= soon < moment and moment > newest + _FAR_AHEAD

    def _snapshots(self, readings: list[FeedReading]) -> _Steps:
        update = merge_readings(readings, self._context.labels.key)
        self._unused_names.update(dict.fromkeys(chain.from_iterable(reading.unused for reading in readings)))
        files = [reading.case_path for reading in readings if reading.case_path]
        if not (update.values or update.bad or files):
            return
        if self._unused_names:
            unused = self._context.key_resolver.unused_warnings(tuple(self._unused_names))
            self._unused_names = {}
            update = replace(update, warnings=update.warnings + unused)
        for step in self._cases.with_case(update, files) if files else [update]:
            yield from [step] if isinstance(step, Problem) else self._timeline.add(step)

    def _report_unused_names(self) -> _Steps:
        """Unused names normally go into the next snapshot's warnings. Report them now if none may come."""
        if self._unused_names and (self._timeline.newest is None or not self._context.live):
            names, self._unused_names = tuple(self._unused_names), {}
            for warning in self._context.key_resolver.unused_warnings(names):
                yield Problem(f"{self.label}: {warning}")


def _with_problems_capped(steps: _Steps, label: str) -> _Steps:
    problems = 0
    for step in steps:
        if isinstance(step, Problem):
            problems += 1
            yield step if problems <= _MOST_PROBLEMS else None
        else:
            yield step
    if problems > _MOST_PROBLEMS:
        yield Problem(f"{label}: {problems - _MOST_PROBLEMS:,} more rows or files could not be read")


def _refused_if_no_snapshot(steps: _Steps, label: str) -> _Steps:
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
