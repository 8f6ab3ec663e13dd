"""Starting an engine for a dashboard. Light to import, so that the two can load side by side."""

from datetime import datetime
from pathlib import Path
from queue import SimpleQueue
from typing import Literal, Self

from ...errors import InputError
from ..history.clock import to_stamp
from ..processes.jobs import Reply, remote_job
from ..processes.parent import ChildProcess

_STOP_SECONDS = 6


class EngineProcess:
    """An engine in a child process. It ends when it is stopped, or when this process does."""

    def __init__(self, study: str, feed: str, history: Path | None, mode: Literal["live", "replay"]) -> None:
        """Returns at once. With no `history` the engine keeps a temporary one, and removes it when it ends."""
        self._process = ChildProcess("engine", detached=True, reads_stdin=feed == "-")
        self._started: SimpleQueue[Reply[Path]] = SimpleQueue()
        self._process.submit("start", remote_job(_start, study, feed, history, mode), self._started.put)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def wait_for_history(self) -> Path:
        """Wait until the history can be opened, and return its path. Call it once. Raises `InputError`."""
        reply = self._started.get()
        if reply.value is None:
            raise InputError("the engine ended before it had started" if reply.lost else reply.error)
        return reply.value

    def move_cursor(self, time: datetime) -> None:
        """Have a replay's snapshots assessed nearest this time first. It never waits."""
        self._process.submit("cursor", remote_job(_move_cursor, to_stamp(time)))

    def stop(self) -> None:
        self._process.close(_STOP_SECONDS)


def _start(study: str, feed: str, history: Path | None, mode: Literal["live", "replay"]) -> Path:
    from .hosted import hosted_engine

    return hosted_engine.start(study, feed, history, mode)


def _move_cursor(stamp: int) -> None:
    from .hosted import hosted_engine

    hosted_engine.move_cursor(stamp)
