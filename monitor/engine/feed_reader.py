"""Reading the feed, in a thread, so that a slow source holds up nothing else."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event, Semaphore, Thread

from ...cases.studies.study import Study
from ...decode.display import printable
from ...errors import InputError
from ...feeds.feed import Feed, Problem
from ...feeds.snapshot import Snapshot
from ...grid.model.network import Network
from ..history import codec, snapshots
from ..history.clock import LATEST, to_stamp
from ..history.entries import Arrival
from ..history.file import connect
from ..learning import DEPTH, Learner

_BATCH_SECONDS = 0.1
log = logging.getLogger(__name__)


@dataclass
class FeedBatch:
    arrivals: list[Arrival] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    last_problem: str = ""  # one that no snapshot has followed
    caught_up: bool = False  # the feed has nothing more for now
    finished: bool = False


class FeedReader:
    """With `keep_values`, keys keep the values last recorded until the feed gives others."""

    def __init__(self, feed: Feed, study: Study, history: Path, live: bool, keep_values: bool) -> None:
        self._feed, self._study, self._history = feed, study, history
        self._live, self._keep_values = live, keep_values
        self._learner = Learner(study)
        self._free_places, self._closed = Semaphore(2), Event()
        self.keep_polling = Event()  # the feed is polled only once until this is set
        self._resumed = False
        self._kept_values: dict[str, float] = {}
        self._last_network: tuple[Network, codec.PackedNetwork] | None = None

    def start(self, deliver: Callable[[FeedBatch | Exception], None]) -> None:
        Thread(target=self._run, args=(deliver,), daemon=True).start()

    def batch_recorded(self) -> None:
        """A batch has been recorded, so another may be read."""
        self._free_places.release()

    def close(self) -> None:
        self._closed.set()
        self.keep_polling.set()
        self._free_places.release()

    def _run(self, deliver: Callable[[FeedBatch | Exception], None]) -> None:
        try:
            with closing(self._feed):
                for batch in self._batches():
                    self._free_places.acquire()
                    if self._closed.is_set():
                        return
                    deliver(batch)
        except Exception as fault:
            deliver(fault)

    def _batches(self) -> Iterator[FeedBatch]:
        while True:
            batch, begun = FeedBatch(), time.monotonic()
            for item in self._poll():
                self._add(batch, item)
                if time.monotonic() - begun > _BATCH_SECONDS:
                    yield batch
                    batch, begun = FeedBatch(), time.monotonic()
            batch.caught_up, batch.finished = not self._feed.behind, self._feed.finished
            yield batch
            if batch.finished:
                return
            self.keep_polling.wait()
            if self._closed.wait(self._study.settings.feed.poll_seconds if batch.caught_up else 0):
                return

    def _poll(self) -> Iterator[Snapshot | Problem]:
        try:
            yield from self._feed.poll()
        except Exception as fault:
            if not self._live:
                raise
            self._feed.behind = False
            log.debug("the feed failed", exc_info=True)
            cause = f"{self._feed.label}: internal error, {type(fault).__name__}: {fault}"
            yield Problem(printable(str(fault) if isinstance(fault, InputError) else cause))

    def _add(self, batch: FeedBatch, item: Snapshot | Problem) -> None:
        if isinstance(item, Problem):
            batch.problems.append(item.message)
            batch.last_problem = item.message
            return
        stamp = to_stamp(item.time)
        if not self._resumed:
            self._resume_from_history(stamp)
        batch.arrivals.append(self._arrival(stamp, item))
        batch.last_problem = ""

    def _arrival(self, stamp: int, snapshot: Snapshot) -> Arrival:
        if self._kept_values and not snapshot.network:
            snapshot = replace(snapshot, values=self._kept_values | dict(snapshot.values))
        network = None
        if snapshot.network:
            if not self._last_network or self._last_network[0] is not snapshot.network:
                self._last_network = snapshot.network, codec.pack_network(snapshot.network)
            network = self._last_network[1]
        return Arrival(stamp, codec.pack_snapshot(snapshot, self._learner.add(snapshot)), network)

    def _resume_from_history(self, first: int) -> None:
        """Restore the values and learned sigmas of an earlier run, which the feed may no longer hold."""
        self._resumed = True
        with closing(connect(self._history, "mode=ro", 5)) as db:
            db.execute("BEGIN")
            if self._keep_values:
                for last in snapshots.before(db, LATEST, 1):
                    self._kept_values = dict(last.values) if to_stamp(last.time) <= first else {}
            if self._learner.patterns:
                for snapshot in snapshots.one_a_slot(db, first, self._learner.slot, DEPTH):
                    self._learner.add(snapshot)
