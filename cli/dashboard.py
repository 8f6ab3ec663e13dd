"""What the commands that open a dashboard share."""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import typer

from ..errors import InputError

Ascii = Annotated[
    bool, typer.Option("--ascii", help="Draw nothing but ASCII. Automatic where the locale is not UTF-8.")
]
Bell = Annotated[bool, typer.Option("--bell", help="Ring the terminal's bell for a new alarm.")]


def show_history(
    path: Path,
    ascii_only: bool,
    bell: bool,
    *,
    replaying: bool = False,
    read_only: bool = False,
    assess_arguments: Sequence[str] = (),
    on_cursor_moved: Callable[[datetime], None] = lambda time: None,
) -> None:
    _load_dashboard()
    from ..monitor.history.reader import History
    from ..tui import terminal
    from ..tui.app import Dashboard

    with History(path, read_only) as history:
        _take_keyboard()
        terminal.run(
            Dashboard(
                history,
                replaying=replaying,
                ascii_only=ascii_only or terminal.needs_ascii(),
                bell=bell,
                files_allowed=not read_only,
                assess_arguments=assess_arguments,
                on_cursor_moved=on_cursor_moved,
            )
        )


def show_engine(
    study: str, feed: str, history: Path | None, mode: Literal["live", "replay"], ascii_only: bool, bell: bool
) -> None:
    from ..monitor.engine.launch import EngineProcess

    with EngineProcess(study, feed, history, mode) as engine:
        _load_dashboard()  # while the engine starts
        # A temporary history goes when the dashboard does, so a copied command names the files instead.
        assess_arguments = [study, "--snapshot", feed] if history is None and os.path.exists(feed) else []  # noqa: PTH110
        show_history(
            engine.wait_for_history(),
            ascii_only,
            bell,
            replaying=mode == "replay",
            assess_arguments=assess_arguments,
            on_cursor_moved=engine.move_cursor,
        )


def _load_dashboard() -> None:
    """Loading makes many objects and no garbage, and a collection over them is long enough to delay a key."""
    gc.disable()
    import_module("..tui.app", __package__)
    gc.freeze()
    gc.enable()


def _take_keyboard() -> None:
    """Keys come from the terminal even where standard input carries the feed."""
    try:
        if not sys.stderr.isatty():
            raise OSError
        if not os.isatty(0):
            os.dup2(os.open("/dev/tty", os.O_RDWR), 0)
    except OSError:
        raise InputError(
            "a dashboard needs a terminal (over SSH, use ssh -t); record and assess need none"
        ) from None
