"""A worker process: `python -m gridtop.monitor.engine.worker FD`, with its engine at the other end of FD."""

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Thread


def _listen(engine: Connection, inbox: SimpleQueue) -> None:
    """In a thread, so that the worker ends with its engine even in the middle of a solve."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(engine.recv_bytes())
    os._exit(0)


def main() -> None:
    engine, inbox = Connection(int(sys.argv[1])), SimpleQueue()
    Thread(target=_listen, args=(engine, inbox), daemon=True).start()
    import pickle

    from .job import run_jobs

    study = pickle.loads(inbox.get())
    with suppress(OSError):
        while True:
            engine.send(run_jobs(study, pickle.loads(inbox.get())))


if __name__ == "__main__":
    main()
