"""Starting an engine for a dashboard. Light to import, so that the two can load side by side."""

import json
import socket
import subprocess
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

from ...errors import InputError
from ..history.clock import to_stamp

_STOP_SECONDS = 6


class RunningEngine:
    """The engine ends when this is stopped, or when this process does, by whatever means."""

    def __init__(self, process: subprocess.Popen[bytes], line: socket.socket) -> None:
        self._process, self._line = process, line
        self.pid = process.pid

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def ready(self) -> Path:
        """Wait, once, until the history can be opened, and return its path. Raises `InputError`."""
        with self._line.makefile("rb") as answers:
            answer = json.loads(answers.readline() or b'{"error": "the engine ended before it had started"}')
        if "error" in answer:
            raise InputError(answer["error"])
        return Path(answer["history"])

    def look_at(self, time: datetime) -> None:
        """Have a replay's snapshots assessed nearest this time first. It never waits."""
        with suppress(OSError):
            self._line.send(b"%d\n" % to_stamp(time), socket.MSG_DONTWAIT)

    def stop(self) -> None:
        with suppress(OSError):
            self._line.shutdown(socket.SHUT_RDWR)
        self._line.close()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def start_engine(
    study: str, feed: str, history: Path | None, mode: Literal["live", "replay"]
) -> RunningEngine:
    """Returns at once. With no `history` the engine keeps a temporary one, and removes it when it ends."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child", str(theirs.fileno())],
            stdin=None if feed == "-" else subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            start_new_session=True,  # the terminal's signals are the dashboard's to handle
        )
    # Not on the command line, where other users could read a password in the feed's address.
    order = {"study": study, "feed": feed, "history": history and str(history), "mode": mode}
    ours.sendall(json.dumps(order).encode() + b"\n")
    return RunningEngine(process, ours)
