"""Workers on a Dask cluster. They need gridtop, and no files: the study travels with the work."""

import asyncio
import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from threading import Lock
from typing import Any

from ...errors import InputError, missing_extra
from ..history.entries import Outcome, PackedStudy, QueuedSnapshot
from .assess_batch import assess_batch
from .pool import FinishedBatch

_CONNECT_SECONDS = 10
_one_at_a_time = Lock()  # a Dask worker has several threads, and the solvers' caches are not thread-safe
log = logging.getLogger(__name__)


class ClusterPool:
    step = "waiting for the cluster's first results"

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("cluster", "--scheduler") from None
        for name in ("distributed", "distributed.client"):  # their tracebacks say what we say in a line
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address = address
        try:
            asyncio.run(_check_reachable(address))
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler answers there: {error}") from None
        self._futures: set[Any] = set()  # Dask forgets a task that nobody holds
        self._workers = -1

    def start(self, study: PackedStudy, deliver: Callable[[FinishedBatch | Exception], None]) -> None:
        self._deliver = deliver
        # A task's result rather than scattered data, so that the scheduler can make it again for a new worker.
        self._study = self._client.submit(partial(PackedStudy, *study), pure=False)
        self.stuck()

    @property
    def size(self) -> int:
        return max(self._workers, 1)

    def submit(self, snapshots: Sequence[QueuedSnapshot]) -> None:
        task = partial(_assess_on_cluster, version("gridtop"), snapshots)
        try:
            future = self._client.submit(task, self._study, pure=False)
        except Exception:
            raise self._lost() from None
        self._futures.add(future)
        future.add_done_callback(partial(self._finished, snapshots))

    def _finished(self, snapshots: Sequence[QueuedSnapshot], future: Any) -> None:
        from distributed import KilledWorker

        try:
            self._deliver(FinishedBatch(snapshots, future.result()))
        except KilledWorker:
            self._deliver(FinishedBatch(snapshots, None))
        except (CancelledError, OSError):
            self._deliver(self._lost())
        except Exception as error:
            self._deliver(InputError(f"--scheduler {self._address}: a worker cannot run gridtop: {error}"))
        self._futures.discard(future)

    def _lost(self) -> InputError:
        return InputError(
            f"--scheduler {self._address}: the scheduler was lost; run the command again to resume"
        )

    def stuck(self) -> bool:
        try:
            workers = len(self._client.nthreads(callback_timeout=_CONNECT_SECONDS))
        except Exception:
            raise self._lost() from None
        if workers != self._workers:
            log.info(
                "the cluster has %s", f"{workers} worker(s)" if workers else "no workers; waiting for one"
            )
        self._workers = workers
        return False

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)
        # Otherwise a client that has lost its scheduler tries again at exit, and prints a traceback.
        self._client.status = "closed"


async def _check_reachable(address: str) -> None:
    """A client that fails to connect cannot be closed quietly, so try the address before making one."""
    from distributed.comm.core import connect

    await (await connect(address, timeout=_CONNECT_SECONDS)).close()


def _assess_on_cluster(
    release: str, snapshots: Sequence[QueuedSnapshot], study: PackedStudy
) -> list[Outcome]:
    if version("gridtop") != release:
        raise RuntimeError(f"it has gridtop {version('gridtop')}, and this is {release}")
    os.environ["GRIDTOP_THREADS"] = "1"
    with _one_at_a_time:
        return assess_batch(study, snapshots)
