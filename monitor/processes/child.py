"""The child's end: it runs the jobs that its parent sends, and exits when the parent has gone."""

import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Event, RLock, Thread
from typing import Any, NoReturn

from ...errors import InputError
from ...grid.powerflow.settings import NoSolution
from .jobs import RemoteJob, Reply, internal_error

_inbox: SimpleQueue[bytes | None] = SimpleQueue()  # pickled jobs; None asks for an exit
_cleanups: list[Callable[[], object]] = []
_exiting = RLock()
_send_for_running_job: Callable[[Reply[Any]], None] = lambda _: None  # noqa: E731


def report_progress(doing: str) -> None:
    """Tell the parent what the running job is doing. Outside a child process, this does nothing."""
    _send_for_running_job(Reply(final=False, progress=doing))


def at_exit(cleanup: Callable[[], object]) -> None:
    """Have this called, on any thread, before the process exits. The last one given is called first."""
    _cleanups.append(cleanup)


def exit_after_job() -> None:
    """Exit once the running job, if there is one, has sent its reply."""
    _inbox.put(None)


def exit_now() -> NoReturn:
    """Without waiting for a thread that is in the middle of a solve, or blocked on a feed."""
    with _exiting:
        try:
            while _cleanups:
                _cleanups.pop()()
        finally:
            os._exit(0)


def serve(parent: Connection) -> NoReturn:
    """Jobs that yield several values take turns, one value each. A new job ends the one in its slot."""
    global _send_for_running_job
    disconnected = Event()
    Thread(target=_receive_jobs, args=(parent, disconnected), daemon=True).start()
    Thread(target=_exit_with_parent, args=(os.getppid(), disconnected), daemon=True).start()
    running: dict[str, tuple[int, Iterator[Reply[Any]]]] = {}  # by slot, in the order of their turns
    while True:
        while not running or not _inbox.empty():
            slot, number, job = pickle.loads(_inbox.get() or exit_now())
            running[slot] = number, _replies(job)
        slot = next(iter(running))
        number, replies = running.pop(slot)

        def send(reply: Reply[Any], number: int = number) -> None:
            with suppress(OSError):  # the parent has gone, and `_exit_with_parent` is about to act
                parent.send((number, reply))

        _send_for_running_job = send
        send(reply := next(replies))
        if not reply.final:
            running[slot] = number, replies


def _receive_jobs(parent: Connection, disconnected: Event) -> None:
    with suppress(EOFError, OSError):
        while True:
            _inbox.put(parent.recv_bytes())
    disconnected.set()


def _exit_with_parent(parent_pid: int, disconnected: Event) -> None:
    """The socket alone would stay open if the parent had forked before it died."""
    while os.getppid() == parent_pid and not disconnected.wait(1):
        pass
    exit_now()


def _replies(job: RemoteJob[Any]) -> Iterator[Reply[Any]]:
    try:
        value = job.function(*job.arguments, **job.keywords)
        if isinstance(value, Iterator):
            values, value = value, None
            for value in values:
                yield Reply(value, final=False)
        yield Reply(value)
    except (InputError, NoSolution) as finding:
        yield Reply(error=str(finding))
    except Exception as fault:
        yield internal_error(fault)
