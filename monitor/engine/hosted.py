"""The engine inside the child process that `EngineProcess` starts."""

import os
import shutil
import signal
import tempfile
from concurrent.futures import Future
from pathlib import Path
from threading import Event, Thread

from ...cases.studies.load import load_study
from ...errors import InputError
from ...grid.threads import thread_count
from ..history.retention import Retention
from ..history.status import EngineStatus, Mode
from ..processes.child import at_exit, exit_after_job, exit_now
from .loop import Engine, Plan
from .pool import LocalPool

_TEMPORARY_RETENTION = Retention(detail_days=31, days=366)  # for a live history that nobody asked to keep
_MOST_REPLAY_WORKERS = 8
_GRACE_SECONDS = 4


class HostedEngine:
    """It runs on a thread, which leaves the process free to take the dashboard's later jobs."""

    def __init__(self) -> None:
        self._engine: Engine | None = None
        self._readable: Future[None] = Future()  # done once a dashboard can open the history
        self._finished = Event()

    def start(self, study: str, feed: str, history: Path | None, mode: Mode) -> Path:
        """Returns the history's path once it can be opened."""
        signal.signal(signal.SIGTERM, lambda *_: self._engine.stop() if self._engine else exit_now())
        temporary = history is None
        path = history or _temporary_folder() / "history.db"
        at_exit(self._stop)
        Thread(target=self._run, args=(study, feed, path, mode, temporary), daemon=True).start()
        self._readable.result()
        return path

    def move_cursor(self, stamp: int) -> None:
        if self._engine:
            self._engine.cursor = stamp

    def _run(self, study: str, feed: str, history: Path, mode: Mode, temporary: bool) -> None:
        live = mode == "live"
        retention = _TEMPORARY_RETENTION if live and temporary else Retention()
        try:
            plan = Plan(load_study(study), feed, history, mode, retention=retention)
            workers = 1 if live else min(thread_count(), _MOST_REPLAY_WORKERS)
            self._engine = Engine(plan, LocalPool(workers, threads=live))
            self._engine.run(self._on_status)
            self._end_start()
        except InputError as error:
            self._end_start(error)
        except Exception as fault:
            self._end_start(InputError(f"the engine failed: {type(fault).__name__}: {fault}"))
        self._finished.set()
        if not temporary:  # a temporary history goes with this process, and the dashboard is still reading it
            exit_after_job()

    def _on_status(self, status: EngineStatus) -> None:
        if self._readable.done() or self._engine is None:
            return
        # A replay with no snapshot in it is bad input, so a replay has started only once it has read one.
        if status.mode == "live" or self._engine.tally.read:
            self._end_start()
            if status.mode == "replay":
                os.nice(5)  # the dashboard comes first

    def _end_start(self, error: InputError | None = None) -> None:
        """Let `start` return, or raise this error. After that, the dashboard reads errors in the history."""
        if self._readable.done():
            return
        if error:
            self._readable.set_exception(error)
        else:
            self._readable.set_result(None)

    def _stop(self) -> None:
        if self._engine:
            self._engine.stop()
            self._finished.wait(_GRACE_SECONDS)


def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="gridtop-")
    at_exit(lambda: shutil.rmtree(folder, ignore_errors=True))
    return Path(folder)


hosted_engine = HostedEngine()
