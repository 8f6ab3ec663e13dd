"""A worker process: `python -m gridtop.monitor.engine.worker FD`, with its engine at the other end of FD."""

import gc
import os
import pickle
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Thread

from numba.core.event import Event, Listener, install_listener

from .job import run_jobs


class _Narrator(Listener):
    """Tells the engine how the first snapshot is going, since that can take a minute."""

    def __init__(self, engine: Connection) -> None:
        self._engine, self._step = engine, "the network"

    def begun(self, step: str) -> None:
        self._step = step
        self._engine.send(f"assessing the first snapshot: {step}")

    def on_start(self, event: Event) -> None:
        self._engine.send(f"compiling the solvers, once: {self._step}")

    def on_end(self, event: Event) -> None:
        pass


def _listen(engine: Connection, inbox: SimpleQueue) -> None:
    """In a thread, so that the worker ends with its engine even in the middle of a solve."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(engine.recv_bytes())
    os._exit(0)


def main() -> None:
    engine, inbox = Connection(int(sys.argv[1])), SimpleQueue()
    Thread(target=_listen, args=(engine, inbox), daemon=True).start()
    study = pickle.loads(inbox.get())
    with suppress(OSError):
        with install_listener("numba:compile", narrator := _Narrator(engine)):
            outcomes = run_jobs(study, pickle.loads(inbox.get()), narrator.begun)
        # Beside numba's many lasting objects, Python would leave thousands of snapshots' cycles uncollected.
        gc.collect()
        gc.freeze()
        while True:
            engine.send(outcomes)
            gc.collect()
            outcomes = run_jobs(study, pickle.loads(inbox.get()))


if __name__ == "__main__":
    main()
