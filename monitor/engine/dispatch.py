"""Handing out the queue to a pool, in batches, and taking back what a lost worker held."""

import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Sequence

from ...cases.studies.study import Study
from ..history import queue
from ..history.entries import Outcome
from .job import failure
from .pool import Done, Pool

_BATCH_SECONDS = 0.2  # long beside a message's cost, short beside an operator's patience
_LARGEST_BATCH = 100
_MOST_LOSSES = 3  # of workers on one snapshot, before the snapshot is blamed
log = logging.getLogger(__name__)


class Dispatcher:
    """With `ahead`, each worker has its next batch waiting: faster, but slower to follow the cursor."""

    def __init__(self, pool: Pool, study: Study, ahead: bool) -> None:
        self._pool, self._study, self._depth = pool, study, 2 if ahead else 1
        self._out: dict[int, float] = {}  # each batch's first snapshot -> when it left
        self._taken: set[int] = set()
        self._losses: Counter[int] = Counter()
        self._seconds_each = _BATCH_SECONDS

    @property
    def busy_seconds(self) -> float | None:
        """How long the oldest batch has been out. None when idle."""
        return time.monotonic() - min(self._out.values()) if self._out else None

    def hand_out(self, db: sqlite3.Connection, cursor: int) -> None:
        while len(self._out) < self._depth * self._pool.size:
            # One at a time after a loss, so that a snapshot that kills workers takes no others with it.
            count = 1 if self._losses else min(int(_BATCH_SECONDS / self._seconds_each), _LARGEST_BATCH)
            jobs = queue.nearest(db, cursor, max(count, 1), self._taken)
            if not jobs:
                return
            self._out[jobs[0].time] = time.monotonic()
            self._taken.update(job.time for job in jobs)
            self._pool.submit(jobs)

    def take_back(self, done: Done) -> Sequence[Outcome]:
        """What there is to record. The rest is still in the queue, and goes out again."""
        del self._out[done.jobs[0].time]
        self._taken.difference_update(job.time for job in done.jobs)
        outcomes = done.outcomes
        if outcomes is None:
            log.warning("a worker was lost; its snapshots go to another")
            self._losses.update(job.time for job in done.jobs)
            blamed = [job for job in done.jobs if self._losses[job.time] >= _MOST_LOSSES]
            reason = f"internal error: {_MOST_LOSSES} worker processes died or hung on this snapshot"
            outcomes = [failure(self._study, job, reason) for job in blamed]
        else:
            self._seconds_each = max(sum(outcome.seconds for outcome in outcomes) / len(outcomes), 1e-3)
        for outcome in outcomes:
            self._losses.pop(outcome.time, None)
        return outcomes
