"""What `record` and `backfill` share: their options, plain logs, and stopping on a signal."""

import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ..decode.display import printable

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, a bundled name or a case.")
]
FeedArgument = Annotated[str, typer.Argument(metavar="FEED", help="A file, folder, glob, address or -.")]
HistoryOption = Annotated[Path, typer.Option(metavar="FILE", help="The history to create or add to.")]
KeepDetailOption = Annotated[
    float | None, typer.Option(metavar="DAYS", help="Keep only the headlines of snapshots older than this.")
]
KeepOption = Annotated[float | None, typer.Option(metavar="DAYS", help="Drop snapshots older than this.")]


class _OneLineHandler(logging.Handler):
    """One line an event. It looks `sys.stderr` up each time, since a progress bar takes that over."""

    def emit(self, record: logging.LogRecord) -> None:
        clock = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime(record.created))
        stamp = "" if "JOURNAL_STREAM" in os.environ else clock  # systemd's journal has its own
        try:
            print(f"{stamp}{record.levelname} {printable(record.getMessage())}", file=sys.stderr, flush=True)
        except OSError:  # a log that cannot be written is no reason to stop watching
            return


def log_plainly() -> logging.Logger:
    log = logging.getLogger("gridtop")
    log.handlers, log.propagate = [_OneLineHandler()], False
    log.setLevel(logging.INFO)
    return log


def on_signals(stop: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda *_: stop())
