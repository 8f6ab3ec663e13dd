"""Workers on this machine.

The solvers run in processes of their own so that the engine's heartbeat never waits on one, and so that a worker
that crashes or hangs can be told from one that is busy, and replaced.
"""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from threading import Lock, Thread
from typing import NamedTuple, Protocol

import psutil

from ..history.entries import Job, Outcome, PackedStudy
from ..history.status import STALE_SECONDS

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_REPLACE_SECONDS = 20.0  # with work to do and no use of the processor
_ENDLESS_SECONDS = 900.0  # on one batch, unless batches have taken a twentieth of that
log = logging.getLogger(__name__)


class Done(NamedTuple):
    jobs: Sequence[Job]
    outcomes: Sequence[Outcome] | None  # None where the worker was lost


class Pool(Protocol):
    def start(self, study: PackedStudy, deliver: Callable[[Done | Exception], None]) -> None: ...

    @property
    def size(self) -> int:
        """How many batches can be assessed at once."""
        ...

    @property
    def step(self) -> str:
        """How far the first snapshot has come."""
        ...

    def submit(self, jobs: Sequence[Job]) -> None: ...

    def stuck(self) -> bool:
        """Whether the work has come to a halt. Called about once a second."""
        ...

    def close(self) -> None: ...


class LocalPool:
    """With `threads`, a worker's solvers may use every core; otherwise one."""

    def __init__(self, size: int, threads: bool = False) -> None:
        self.size = size
        self._environment = os.environ | ONE_THREAD | ({} if threads else {"GRIDTOP_THREADS": "1"})
        self._batches: SimpleQueue[Sequence[Job] | None] = SimpleQueue()
        self._workers: list[_Worker] = []

    def start(self, study: PackedStudy, deliver: Callable[[Done | Exception], None]) -> None:
        for _ in range(self.size):
            self._workers.append(worker := _Worker(study, self._environment))
            Thread(target=self._serve, args=(worker, deliver), daemon=True).start()

    def _serve(self, worker: "_Worker", deliver: Callable[[Done | Exception], None]) -> None:
        while jobs := self._batches.get():
            try:
                deliver(Done(jobs, worker.run(jobs)))
            except Exception as fault:
                deliver(fault)

    @property
    def step(self) -> str:
        return next((worker.step for worker in self._workers if worker.step), "")

    def submit(self, jobs: Sequence[Job]) -> None:
        self._batches.put(jobs)

    def stuck(self) -> bool:
        return min([worker.check() for worker in self._workers]) > STALE_SECONDS - 1

    def close(self) -> None:
        for worker in self._workers:
            self._batches.put(None)
            worker.close()


class _Worker:
    """Its process starts with its first batch, and again after being lost."""

    def __init__(self, study: PackedStudy, environment: dict[str, str]) -> None:
        self._study, self._environment = study, environment
        self._process: psutil.Popen | None = None
        self._pipe: Connection | None = None
        self._lock, self._closed = Lock(), False
        self.step = ""
        self._busy_since: float | None = None
        self._cpu_seconds = self._moved = self._longest = 0.0

    def run(self, jobs: Sequence[Job]) -> list[Outcome] | None:
        started = self._moved = time.monotonic()
        is_new = self._pipe is None
        pipe = self._pipe or self._spawn()
        self._busy_since = started
        try:
            if is_new:
                pipe.send(self._study)
            pipe.send(jobs)
            while isinstance(outcomes := pipe.recv(), str):
                self.step = outcomes
        except (EOFError, OSError):
            self._end()
            pipe.close()
            self._pipe = None
            return None
        finally:
            self._busy_since = None
        self._longest = max(self._longest, time.monotonic() - started)
        return outcomes

    def _spawn(self) -> Connection:
        self._pipe, theirs = Pipe()
        command = [sys.executable, "-P", "-m", f"{__package__}.worker", str(theirs.fileno())]
        with self._lock, theirs:
            if not self._closed:
                self._process = psutil.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    env=self._environment,
                    process_group=0,  # Ctrl-C is for the engine, which stops its workers
                )
        return self._pipe

    def check(self) -> float:
        """For how many seconds it has had work and not used the processor. One that hangs is ended."""
        clock, since, process = time.monotonic(), self._busy_since, self._process
        if since is None or process is None:
            return 0.0
        with suppress(psutil.Error):
            cpu_seconds = sum(process.cpu_times()[:2])
            if cpu_seconds != self._cpu_seconds:
                self._cpu_seconds, self._moved = cpu_seconds, clock
        if clock - self._moved > _REPLACE_SECONDS or clock - since > max(
            _ENDLESS_SECONDS, 20 * self._longest
        ):
            log.warning("worker %d hangs, and is being replaced", process.pid)
            self._end()
        return clock - self._moved

    def _end(self) -> None:
        with self._lock, suppress(psutil.Error):
            process, self._process = self._process, None
            if process:
                process.kill()
                process.wait(2)

    def close(self) -> None:
        self._closed = True
        self._end()
