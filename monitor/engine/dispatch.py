"""Sending the waiting snapshots to a pool in batches, and sending again those of a worker that was lost."""

import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Sequence

from ...cases.studies.study import Study
from ...metrics.records import INTERNAL_ERROR
from ..history import queue
from ..history.entries import Outcome
from .assess_batch import failed_outcome
from .pool import FinishedBatch, Pool

_BATCH_SECONDS = 0.2  # long beside a message's cost, short beside an operator's patience
_LARGEST_BATCH = 100
_MOST_LOSSES = 3  # of workers on one snapshot, before the snapshot is blamed
log = logging.getLogger(__name__)


class Dispatcher:
    """With `prefetch`, each worker has its next batch waiting: faster, but slower to follow the cursor."""

    def __init__(self, pool: Pool, study: Study, prefetch: bool) -> None:
        self._pool, self._study, self._depth = pool, study, 2 if prefetch else 1
        self._submitted_at: dict[int, float] = {}  # each batch's first snapshot -> when it was submitted
        self._in_progress: set[int] = set()
        self._losses: Counter[int] = Counter()
        self._seconds_each = _BATCH_SECONDS

    @property
    def busy_seconds(self) -> float | None:
        """How long the oldest batch has been with the pool. None when idle."""
        return time.monotonic() - min(self._submitted_at.values()) if self._submitted_at else None

    def submit_waiting(self, db: sqlite3.Connection, cursor: int) -> None:
        while len(self._submitted_at) < self._depth * self._pool.size:
            # One at a time after a loss, so that a snapshot that kills workers takes no others with it.
            count = 1 if self._losses else min(int(_BATCH_SECONDS / self._seconds_each), _LARGEST_BATCH)
            snapshots = queue.nearest(db, cursor, max(count, 1), self._in_progress)
            if not snapshots:
                return
            self._submitted_at[snapshots[0].time] = time.monotonic()
            self._in_progress.update(queued.time for queued in snapshots)
            self._pool.submit(snapshots)

    def collect(self, batch: FinishedBatch) -> Sequence[Outcome]:
        """The outcomes to record. A snapshot with none stays in the queue, and is submitted again."""
        del self._submitted_at[batch.snapshots[0].time]
        self._in_progress.difference_update(queued.time for queued in batch.snapshots)
        outcomes = batch.outcomes
        if outcomes is None:
            log.warning("a worker was lost; its snapshots go to another")
            self._losses.update(queued.time for queued in batch.snapshots)
            blamed = [queued for queued in batch.snapshots if self._losses[queued.time] >= _MOST_LOSSES]
            reason = f"{INTERNAL_ERROR}: {_MOST_LOSSES} worker processes died or hung on this snapshot"
            outcomes = [failed_outcome(self._study, queued, reason) for queued in blamed]
        else:
            self._seconds_each = max(sum(outcome.seconds for outcome in outcomes) / len(outcomes), 1e-3)
        for outcome in outcomes:
            self._losses.pop(outcome.time, None)
        return outcomes
