"""The dashboard's end of a worker. Nothing here waits on the worker."""

import contextlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from itertools import count
from typing import IO

from ...cases.studies.study import Study
from .jobs import Job, Reply

Listener = Callable[[Reply], None]


class Worker:
    """The process starts with the first job, and again after a crash. Listeners are called on another thread."""

    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._changed = threading.Condition()
        self._unsent: dict[str, tuple[int, Study, Job]] = {}
        self._listeners: dict[int, tuple[str, Listener]] = {}
        self._numbers = count()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        threading.Thread(target=self._send, daemon=True).start()

    @property
    def busy(self) -> bool:
        return bool(self._listeners)

    def ask(self, slot: str, study: Study, job: Job, listener: Listener) -> None:
        """A job replaces any in the same slot that has not begun."""
        with self._changed:
            number = next(self._numbers)
            self._unsent[slot] = number, study, job
            self._listeners[number] = slot, listener
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._listeners.clear()
            self._changed.notify()
            if self._process:
                self._process.kill()

    def _send(self) -> None:
        known: Study | None = None
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._unsent or self._closed)
                if self._closed:
                    return
                slot = next(iter(self._unsent))
                number, study, job = self._unsent.pop(slot)
                if self._process is None:
                    self._process, known = self._start(), None
                pipe = self._process.stdin
            assert pipe
            with contextlib.suppress(OSError):  # `_receive` reports a worker that has gone
                pickle.dump((slot, number, None if study is known else study, job), pipe)
                pipe.flush()
            known = study

    def _start(self) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-m", f"{__package__}.process", str(self._niceness)]
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        threading.Thread(target=self._receive, args=(process, process.stdout), daemon=True).start()
        return process

    def _receive(self, process: "subprocess.Popen[bytes]", pipe: IO[bytes]) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._deliver(*pickle.load(pipe))
        process.kill()
        process.wait()
        with self._changed:
            self._process = None
            self._unsent.clear()
            orphans = list(self._listeners)
        for number in reversed(orphans):
            self._deliver(number, Reply(error="the worker process ended before it answered"))

    def _deliver(self, number: int, reply: Reply) -> None:
        with self._changed:
            if number not in self._listeners:
                return
            slot, listener = self._listeners[number]
        listener(reply)
        with self._changed:
            for other, (its_slot, _) in list(self._listeners.items()):
                if its_slot == slot and (other < number or (other == number and reply.final)):
                    del self._listeners[other]
