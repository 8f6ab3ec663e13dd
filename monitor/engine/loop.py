"""The engine's loop: record what the feed gives, hand it to the workers, record what they return."""

import logging
import os
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from queue import Empty, SimpleQueue

from msgspec.structs import replace

from ...cases.studies.study import Study
from ...decode.display import printable
from ...errors import InputError
from ...feeds.open import open_feed
from ...metrics import NAMES
from ..history import codec, queue
from ..history.alarm_list import note
from ..history.clock import EARLIEST, LATEST, maybe_time, now, to_stamp
from ..history.entries import Outcome, PackedStudy
from ..history.file import explained
from ..history.results import save_outcome
from ..history.retention import Retention, horizon, trim
from ..history.status import EngineStatus, Mode
from ..history.writer import Writer, save_problems, save_status, save_study
from .annunciator import Annunciator
from .dispatch import Dispatcher
from .feed_reader import FeedBatch, FeedReader
from .pool import FinishedBatch, Pool
from .recorder import Recorder, Stopped
from .tally import Tally

_TICK_SECONDS = 0.5
_FIRST_READ_SECONDS = 60  # the longest that a live engine reads the feed's past before it assesses any
_MOST_LOGGED = 100  # problems of one poll
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    study: Study
    feed: str
    history: Path
    mode: Mode
    results: Sequence[str] = NAMES
    retention: Retention = Retention()


class Engine:
    """Raises `InputError` for a feed or a history that it cannot open. Any thread may use `stop` and `cursor`."""

    def __init__(self, plan: Plan, pool: Pool) -> None:
        self._plan, self._pool, self._live = plan, pool, plan.mode == "live"
        with ExitStack() as undo:
            self._feed = open_feed(plan.feed, plan.study, self._live)
            undo.callback(self._feed.close)
            self._writer = Writer(plan.history)
            undo.pop_all()
        self.cursor = LATEST if self._live else EARLIEST  # the snapshots nearest to it are assessed first
        self.tally = Tally()
        self._simulated = plan.feed.startswith("simulated:")
        self._events: SimpleQueue[FeedBatch | FinishedBatch | Exception | None] = SimpleQueue()
        self._recorder = Recorder(self._writer, self._publish_status)
        self._dispatcher = Dispatcher(pool, plan.study, prefetch=plan.mode == "backfill")
        self._annunciator: Annunciator | None = None
        self._started, self._ticked = time.monotonic(), 0.0
        self._stopping = self._caught_up = self._read_all = self._stuck = False
        self._on_status: Callable[[EngineStatus], None] = lambda _: None

    def stop(self) -> None:
        self._stopping = True
        self._events.put(None)

    def run(self, on_status: Callable[[EngineStatus], None] | None = None) -> EngineStatus:
        """Until stopped, or until the feed has ended and all of it is assessed. Returns the last status."""
        self._on_status = on_status or self._on_status
        state, activity = "failed", "interrupted"
        try:
            with explained(self._plan.history, "added to"), ExitStack() as running:
                running.callback(self._pool.close)
                running.callback(self._begin().close)
                self._loop()
            state, activity = "finished", "every snapshot of the feed is assessed"
        except Stopped:
            state, activity = "stopped", "the engine was asked to stop"
        except Exception as fault:
            known = isinstance(fault, InputError)
            activity = printable(str(fault) if known else f"internal error, {type(fault).__name__}: {fault}")
            raise
        finally:
            last = replace(self._status(), state=state, activity=activity, trouble="", seconds_left=None)
            self._writer.close(last)
        return last

    def _begin(self) -> FeedReader:
        study, before, write = self._plan.study, self._writer.before, self._recorder.write
        resumed = self._live and before is not None and before.mode == "live"
        if self._live:
            arrived = to_stamp(before.arrived) if resumed and before and before.arrived else None
            self._annunciator = Annunciator(
                self._writer.db, study.settings.feed.stale_seconds, arrived, resumed
            )
        packed = PackedStudy(codec.pack_study(study), codec.pack_network(study.case))

        def announce(db: sqlite3.Connection) -> tuple[int, bool]:
            crashed = "; the last engine did not stop in good order" if before and before.alive else ""
            note(db, "started", f"{self._plan.mode} engine on {self._feed.label}{crashed}")
            save_status(db, self._status())
            return save_study(db, study, packed)

        self._study_id, is_new = write(announce)
        keep_values = resumed and not is_new and before is not None and before.feed == self._feed.label
        self._feed_reader = FeedReader(self._feed, study, self._writer.path, self._live, keep_values)
        if not self._simulated:  # a simulated day must not run on while the solvers compile
            self._feed_reader.keep_polling.set()
        self._pool.start(packed, self._events.put)
        self._feed_reader.start(self._events.put)
        return self._feed_reader

    @property
    def _first_read_over(self) -> bool:
        return self._caught_up or time.monotonic() - self._started > _FIRST_READ_SECONDS

    def _loop(self) -> None:
        while True:
            if self._first_read_over or not self._live:
                self._dispatcher.submit_waiting(self._writer.db, self.cursor)
            if time.monotonic() - self._ticked >= _TICK_SECONDS or self._stopping:
                self._tick()
            if self._read_all and self._dispatcher.busy_seconds is None:
                while self._trim():
                    self._publish_status()
                return self._recorder.log_journal()
            try:
                event = self._events.get(timeout=_TICK_SECONDS)
            except Empty:
                continue
            if isinstance(event, FeedBatch):
                self._record_batch(event)
            elif isinstance(event, FinishedBatch):
                self._record_outcomes(self._dispatcher.collect(event))
            elif event:
                raise event

    def _record_batch(self, batch: FeedBatch) -> None:
        def record(db: sqlite3.Connection) -> bool:
            newest, oldest = queue.newest_known(db), horizon(db, self._plan.retention.days, self._simulated)
            kept = [arrival for arrival in batch.arrivals if arrival.time >= oldest]
            if batch.problems:
                save_problems(db, batch.problems)
            return any(stamp >= newest for stamp in queue.offer(db, kept, self._plan.results, self._study_id))

        is_new = bool(batch.arrivals or batch.problems) and self._recorder.write(record)
        self._feed_reader.batch_recorded()
        for message in batch.problems[:_MOST_LOGGED]:
            if message != self.tally.last_problem:
                log.warning("%s", message)
            self.tally.last_problem = message
        if batch.arrivals and not self.tally.read:
            self._ticked = 0.0  # a dashboard waits to hear of the first snapshot
        self.tally.problems += len(batch.problems)
        self.tally.read += len(batch.arrivals)
        if self._annunciator:
            if is_new:
                self._annunciator.arrived = now()
            if batch.arrivals or batch.problems:
                self._annunciator.problem = batch.last_problem
            if batch.caught_up and self.tally.read:
                self._annunciator.caught_up(self._writer.db)
        self._caught_up |= batch.caught_up
        self._read_all = batch.finished

    def _record_outcomes(self, outcomes: Sequence[Outcome]) -> None:
        def record(db: sqlite3.Connection) -> list[Outcome]:
            saved = []
            for outcome in outcomes:
                if (found := save_outcome(db, outcome, self._study_id)) is not None:
                    saved.append(outcome)
                    if self._annunciator:
                        self._annunciator.assessed(db, outcome.time, found)
            return saved

        for outcome in self._recorder.write(record):
            self.tally.add(outcome)
            self._feed_reader.keep_polling.set()

    def _tick(self) -> None:
        self._ticked, self._stuck = time.monotonic(), self._pool.stuck()
        self._publish_status()
        if self._annunciator and (
            self._first_read_over or (self._annunciator.feed_stale and not self.tally.read)
        ):
            self._recorder.write(self._annunciator.update)
        if self._trim():
            self._events.put(None)
            self._ticked -= 0.8 * _TICK_SECONDS
        self._recorder.log_journal()
        if self._dispatcher.busy_seconds is None:
            self._writer.checkpoint()

    def _trim(self) -> bool:
        retention = self._plan.retention
        return retention != Retention() and self._recorder.write(
            lambda db: trim(db, retention, self._simulated)
        )

    def _publish_status(self) -> None:
        if self._stopping:
            raise Stopped
        status = self._status()
        self._writer.heartbeat.beat(status)
        self._on_status(status)

    def _status(self) -> EngineStatus:
        backlog, busy_seconds = 0, self._dispatcher.busy_seconds
        with suppress(sqlite3.DatabaseError):  # a damaged history must not hide the status that says so
            backlog = queue.backlog(self._writer.db)
        total = self.tally.total(backlog, 1.0 if self._caught_up else self._feed.progress)
        if self._stuck:
            state, activity = "stale", "its worker hangs, and is about to be replaced"
        elif busy_seconds is None:
            state, activity = (
                ("running", "waiting for data") if self._caught_up else ("starting", "reading the feed")
            )
        elif not self.tally.done:
            state, activity = "starting", self._pool.step or "loading the solvers"
        else:
            state, activity = (
                "running",
                f"assessing for {busy_seconds:.0f} s" if busy_seconds > 5 else "assessing",
            )
        return EngineStatus(
            state=state,
            beat=datetime.now(UTC),
            mode=self._plan.mode,
            activity=activity,
            feed=self._feed.label,
            simulated=self._simulated,
            arrived=maybe_time(self._annunciator.arrived) if self._annunciator else None,
            feed_stale=bool(self._annunciator and self._annunciator.feed_stale),
            done=self.tally.done,
            backlog=backlog,
            total=total,
            seconds_left=self.tally.seconds_left(total),
            trouble=self._recorder.trouble,
            pid=os.getpid(),
        )
