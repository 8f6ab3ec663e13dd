"""Workers on this machine.

The solvers run in processes of their own so that the engine's heartbeat never waits on one, and so that a worker
that crashes or hangs can be told from one that is busy, and replaced.
"""

import gc
import logging
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock, Thread
from typing import NamedTuple, Protocol

import psutil

from ..history.entries import Outcome, PackedStudy, QueuedSnapshot
from ..history.status import STALE_SECONDS
from ..processes.jobs import Reply, remote_job
from ..processes.parent import ChildProcess
from .assess_batch import assess_batch, assess_first_batch

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_REPLACE_SECONDS = 20.0  # with work to do and no use of the processor
_ENDLESS_SECONDS = 900.0  # on one batch; or 20 times the longest batch so far, if that is more
log = logging.getLogger(__name__)


class FinishedBatch(NamedTuple):
    snapshots: Sequence[QueuedSnapshot]
    outcomes: Sequence[Outcome] | None  # None where the worker was lost


class Pool(Protocol):
    def start(self, study: PackedStudy, deliver: Callable[[FinishedBatch | Exception], None]) -> None: ...

    @property
    def size(self) -> int:
        """How many batches can be assessed at once."""
        ...

    @property
    def step(self) -> str:
        """How far the first snapshot has come."""
        ...

    def submit(self, snapshots: Sequence[QueuedSnapshot]) -> None: ...

    def stuck(self) -> bool:
        """Whether the work has come to a halt. Called about once a second."""
        ...

    def close(self) -> None: ...


class LocalPool:
    """With `threads`, a worker's solvers may use every core; otherwise one."""

    def __init__(self, size: int, threads: bool = False) -> None:
        self.size = size
        self._environment = os.environ | _ONE_THREAD | ({} if threads else {"GRIDTOP_THREADS": "1"})
        self._batches: SimpleQueue[Sequence[QueuedSnapshot] | None] = SimpleQueue()
        self._workers: list[_PoolWorker] = []

    def start(self, study: PackedStudy, deliver: Callable[[FinishedBatch | Exception], None]) -> None:
        for _ in range(self.size):
            self._workers.append(worker := _PoolWorker(study, self._environment))
            Thread(target=self._serve, args=(worker, deliver), daemon=True).start()

    def _serve(self, worker: "_PoolWorker", deliver: Callable[[FinishedBatch | Exception], None]) -> None:
        while snapshots := self._batches.get():
            try:
                deliver(FinishedBatch(snapshots, worker.assess(snapshots)))
            except Exception as fault:
                deliver(fault)

    @property
    def step(self) -> str:
        return next((worker.step for worker in self._workers if worker.step), "")

    def submit(self, snapshots: Sequence[QueuedSnapshot]) -> None:
        self._batches.put(snapshots)

    def stuck(self) -> bool:
        return min([worker.check() for worker in self._workers]) > STALE_SECONDS - 1

    def close(self) -> None:
        for worker in self._workers:
            self._batches.put(None)
            worker.close()


class _PoolWorker:
    """Its process starts with its first batch, and again after being lost."""

    def __init__(self, study: PackedStudy, environment: dict[str, str]) -> None:
        self._study, self._environment = study, environment
        self._process: ChildProcess | None = None
        self._lock, self._closed = Lock(), False
        self.step = ""
        self._busy_since: float | None = None
        self._cpu_seconds = self._last_active = self._longest_seconds = 0.0

    def assess(self, snapshots: Sequence[QueuedSnapshot]) -> list[Outcome] | None:
        """None if the process was lost."""
        started = self._last_active = time.monotonic()
        with self._lock:
            if self._closed:
                return None
            process, is_new = self._process, False
            if process is None or process.ended:
                process, is_new = ChildProcess("assessment-worker", environment=self._environment), True
                self._process = process
        replies: SimpleQueue[Reply[list[Outcome]]] = SimpleQueue()
        job = remote_job(assess_first_batch if is_new else assess_batch, self._study, snapshots)
        self._busy_since = started
        process.submit("batch", job, replies.put)
        while not (reply := replies.get()).final:
            self.step = reply.progress
        self._busy_since = None
        if reply.error:
            if not reply.lost:
                log.error("worker %d failed: %s", process.pid, reply.error)
            process.close()
            return None
        self._longest_seconds = max(self._longest_seconds, time.monotonic() - started)
        process.submit("garbage", remote_job(_collect_garbage, freeze=is_new))
        return reply.value

    def check(self) -> float:
        """For how many seconds it has had work and not used the processor. One that hangs is ended."""
        clock, since, process = time.monotonic(), self._busy_since, self._process
        if since is None or process is None or process.ended:
            return 0.0
        with suppress(psutil.Error):
            cpu_seconds = sum(psutil.Process(process.pid).cpu_times()[:2])
            if cpu_seconds != self._cpu_seconds:
                self._cpu_seconds, self._last_active = cpu_seconds, clock
        idle_seconds = clock - self._last_active
        endless = clock - since > max(_ENDLESS_SECONDS, 20 * self._longest_seconds)
        if idle_seconds > _REPLACE_SECONDS or endless:
            log.warning("worker %d hangs, and is being replaced", process.pid)
            process.close()
        return idle_seconds

    def close(self) -> None:
        with self._lock:
            self._closed = True
        if self._process:
            self._process.close()


def _collect_garbage(freeze: bool) -> None:
    """Beside numba's many lasting objects, Python would leave thousands of snapshots' cycles uncollected.

    Those objects are frozen after the first batch, so that later collections pass over them.
    """
    gc.collect()
    if freeze:
        gc.freeze()
