"""The parent's end of a child process."""

import os
import pickle
import socket
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from multiprocessing.connection import Connection
from threading import Condition, Thread
from typing import Any, NamedTuple, TypeVar

from .jobs import RemoteJob, Reply, internal_error

Value = TypeVar("Value")
_LOST: Reply[Any] = Reply(error="the worker process ended before it answered", lost=True)


class _Unanswered(NamedTuple):
    slot: str
    on_reply: Callable[[Reply[Any]], object]


class ChildProcess:
    """A process that runs jobs. It ends when it is closed, or when this process ends by whatever means.

    Only `close` waits for it. One that has `ended` stays so: start another in its place.
    """

    def __init__(
        self,
        role: str,
        *,
        niceness: int = 0,
        environment: Mapping[str, str] | None = None,
        detached: bool = False,
        reads_stdin: bool = False,
    ) -> None:
        """`role` is for whoever reads its command line in `ps`.

        A `detached` child has no standard error and no terminal, so it cannot write over a dashboard.
        """
        self._socket, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __package__ or "", role, str(theirs.fileno()), str(niceness)],
                stdin=None if reads_stdin else subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL if detached else None,
                pass_fds=[theirs.fileno()],
                env=environment,
                # Either way, Ctrl-C goes to the parent alone, which stops its children.
                start_new_session=detached,
                process_group=None if detached else 0,
            )
        self.pid = self._process.pid
        self.ended = False
        self._changed = Condition()
        self._numbers = count()
        self._unsent: dict[str, tuple[int, RemoteJob[Any]]] = {}  # by slot
        self._unanswered: dict[int, _Unanswered] = {}  # by number
        for task in (self._send_jobs, self._receive_replies):
            Thread(target=task, args=(Connection(os.dup(self._socket.fileno())),), daemon=True).start()

    @property
    def busy(self) -> bool:
        return bool(self._unanswered)

    def submit(
        self, slot: str, job: RemoteJob[Value], on_reply: Callable[[Reply[Value]], object] = lambda _: None
    ) -> None:
        """The job cancels any earlier one in the same slot. `on_reply` is usually called on another thread."""
        with self._changed:
            if not self.ended:
                number = next(self._numbers)
                self._unsent[slot] = number, job
                self._unanswered[number] = _Unanswered(slot, on_reply)
                self._changed.notify()
                return
        on_reply(_LOST)

    def close(self, grace_seconds: float = 0) -> None:
        """The child has this long to finish in good order, and is then killed. Unanswered jobs are lost."""
        with self._changed:
            self.ended = True
            self._changed.notify()
            with suppress(OSError), self._socket:
                self._socket.shutdown(socket.SHUT_RDWR)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_seconds)
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # one that is stuck in the kernel must not hold us up
            self._process.wait(2)

    def _send_jobs(self, child: Connection) -> None:
        with child, suppress(OSError):  # `_receive_replies` reports a child that has gone
            while message := self._next_to_send():
                try:
                    pickled = pickle.dumps(message)
                except Exception as fault:
                    self._deliver(message[1], internal_error(fault))
                else:
                    child.send_bytes(pickled)

    def _next_to_send(self) -> tuple[str, int, RemoteJob[Any]] | None:
        """It waits for one. None once the child has ended."""
        with self._changed:
            self._changed.wait_for(lambda: self._unsent or self.ended)
            if self.ended:
                return None
            slot = next(iter(self._unsent))
            return slot, *self._unsent.pop(slot)

    def _receive_replies(self, child: Connection) -> None:
        try:
            with child, suppress(EOFError, OSError):
                while True:
                    self._deliver(*child.recv())
        finally:
            if not self.ended:
                self.close()
            for number in sorted(self._unanswered, reverse=True):  # the newest in a slot answers for the rest
                self._deliver(number, _LOST)

    def _deliver(self, number: int, reply: Reply[Any]) -> None:
        job = self._unanswered.get(number)
        if job is None:
            return
        job.on_reply(reply)
        with self._changed:
            for other, (slot, _) in list(self._unanswered.items()):
                cancelled = slot == job.slot and other < number
                if cancelled or (other == number and reply.final):
                    del self._unanswered[other]
