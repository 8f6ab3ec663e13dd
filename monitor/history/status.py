"""The engine's status, and the heartbeat that carries it.

The heartbeat is a small file beside the history, overwritten in place. So it needs no room on a full disk, waits
for no database lock, and does not wake the dashboards. The engine's lock is on the same file.
"""

import fcntl
import os
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import msgspec

from ...errors import InputError
from ...metrics.records import Record
from .file import beside

Mode = Literal["live", "replay", "backfill"]
STALE_SECONDS = 7.0
_SIZE = 16384
_LONGEST_TEXT = 500


class EngineStatus(Record, frozen=True):
    state: Literal["starting", "running", "finished", "stopped", "failed", "stale"]
    beat: datetime  # when the engine last said so
    mode: Mode = "live"
    activity: str = ""  # what it is doing; for `failed` and `stale`, what went wrong
    feed: str = ""
    simulated: bool = False
    arrived: datetime | None = None  # when something new last came from the feed, by the clock
    feed_stale: bool = False
    done: int = 0  # snapshots assessed in this run
    backlog: int = 0  # read but not yet assessed
    total: int | None = None  # expected in this run; an estimate while the feed is being read
    seconds_left: float | None = None
    trouble: str = ""  # why nothing can be recorded just now, such as a full disk
    pid: int = 0

    @property
    def alive(self) -> bool:
        return self.state in ("starting", "running")


def read_status(history: Path, recorded: str | None) -> EngineStatus:
    """The heartbeat or else what the history says, as `stale` if that is too old to believe."""
    now = datetime.now(UTC)
    status = _last_beat(history)
    if status is None:
        if recorded is None:
            return EngineStatus("stopped", now, activity="no engine has run")
        status = msgspec.json.decode(recorded, type=EngineStatus)
    silent = (now - status.beat).total_seconds()
    if status.alive and abs(silent) > STALE_SECONDS:
        return msgspec.structs.replace(status, state="stale", activity="the engine has died or hangs")
    return status


def _last_beat(history: Path) -> EngineStatus | None:
    for _ in range(3):  # a read may fall in the middle of a write
        try:
            return msgspec.json.decode(beside(history, "engine").read_bytes(), type=EngineStatus)
        except OSError:
            break
        except ValueError:
            time.sleep(0.001)
    return None


class Heartbeat:
    """Held by the one engine of a history. The system frees it however that engine ends."""

    def __init__(self, history: Path) -> None:
        self._history, self._path = history, beside(history, "engine")
        self._file = self._lock()
        self.before = _last_beat(history)  # of an engine that did not stop in good order

    def _lock(self) -> int:
        while True:
            file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(file)
                other = _last_beat(self._history)
                process = f" (process {other.pid})" if other else ""
                raise InputError(f"another engine is recording here{process}; use `gridtop attach`") from None
            if os.fstat(file).st_nlink:
                return file
            os.close(file)  # the last engine removed it between our opening and our locking

    def beat(self, status: EngineStatus) -> None:
        texts = {name: getattr(status, name)[:_LONGEST_TEXT] for name in ("activity", "feed", "trouble")}
        with suppress(OSError):  # dashboards will then say STALE, which is the truth as far as they can know
            if not os.fstat(self._file).st_nlink:  # somebody tidied it away
                removed, self._file = self._file, self._lock()
                os.close(removed)
            os.pwrite(
                self._file, msgspec.json.encode(msgspec.structs.replace(status, **texts)).ljust(_SIZE), 0
            )

    def close(self, keep: bool = False) -> None:
        """`keep` leaves the last beat for dashboards, where the history could not be told of it."""
        if not keep:
            with suppress(OSError):
                self._path.unlink()
        os.close(self._file)
