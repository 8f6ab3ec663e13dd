"""The process that `start_engine` starts: `python -m gridtop.monitor.engine.child FD`, with its dashboard at FD."""

import json
import os
import shutil
import signal
import socket
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import NoReturn

from ...cases.studies.load import load_study
from ...errors import InputError
from ...grid.threads import thread_count
from ..history.retention import Retention
from ..history.status import EngineStatus
from .loop import Engine, Plan
from .pool import LocalPool

_TEMPORARY_RETENTION = Retention(detail_days=31, days=366)  # for a live history that nobody asked to keep
_MOST_REPLAY_WORKERS = 8
_GRACE_SECONDS = 4


class Child:
    def __init__(self, line: socket.socket) -> None:
        self._line, self._orders = line, line.makefile("rb")
        self._order = json.loads(self._orders.readline())
        self._folder = None if self._order["history"] else tempfile.mkdtemp(prefix="gridtop-")
        self._history = Path(self._order["history"] or f"{self._folder}/history.db")
        self._engine: Engine | None = None
        self._answered, self._dismissed = False, Event()

    def main(self) -> NoReturn:
        signal.signal(signal.SIGTERM, lambda *_: self._engine.stop() if self._engine else self._leave())
        Thread(target=self._listen, daemon=True).start()
        Thread(target=self._watch_parent, args=(os.getppid(),), daemon=True).start()
        try:
            self._run()
        except InputError as error:
            self._answer(error=str(error))
        except Exception as fault:
            self._answer(error=f"the engine failed: {type(fault).__name__}: {fault}")
        if self._folder:  # the dashboard is still reading it
            self._dismissed.wait()
        self._leave()

    def _run(self) -> None:
        feed, mode = self._order["feed"], self._order["mode"]
        live = mode == "live"
        retention = _TEMPORARY_RETENTION if live and self._folder else Retention()
        plan = Plan(load_study(self._order["study"]), feed, self._history, mode, retention=retention)
        pool = LocalPool(1, threads=True) if live else LocalPool(min(thread_count(), _MOST_REPLAY_WORKERS))
        self._engine = Engine(plan, pool)
        self._engine.run(self._on_status)
        self._answer(history=str(self._history))

    def _on_status(self, status: EngineStatus) -> None:
        # A replay with no snapshot in it is bad input, so that one must have been seen.
        if not self._answered and self._engine and (status.mode == "live" or self._engine.tally.read):
            self._answer(history=str(self._history))
            if status.mode == "replay":
                os.nice(5)  # the dashboard comes first

    def _answer(self, **answer: str) -> None:
        if not self._answered:
            self._answered = True
            with suppress(OSError):
                self._line.sendall(json.dumps(answer).encode() + b"\n")

    def _listen(self) -> None:
        with suppress(OSError):
            for cursor in self._orders:
                if self._engine:
                    self._engine.cursor = int(cursor)
        self._dismissed.set()

    def _watch_parent(self, parent: int) -> None:
        """The line alone would stay open if the dashboard had forked before it died."""
        while os.getppid() == parent and not self._dismissed.wait(1):
            pass
        self._dismissed.set()
        if self._engine:
            self._engine.stop()
            time.sleep(_GRACE_SECONDS)
        self._leave()

    def _leave(self) -> NoReturn:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
        os._exit(0)  # without waiting for a thread that is blocked on its feed


if __name__ == "__main__":
    Child(socket.socket(fileno=int(sys.argv[1]))).main()
