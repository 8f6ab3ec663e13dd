"""`gridtop attach`: the dashboard alone."""

from pathlib import Path
from typing import Annotated

import typer

from .dashboard import Ascii, Bell, show_history


def attach(
    history: Annotated[Path, typer.Argument(help="The history that `record` or `watch` is writing.")],
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Acknowledge nothing, and open no other file.")
    ] = False,
    ascii_only: Ascii = False,
    bell: Bell = False,
) -> None:
    """Open a dashboard on a running engine's history."""
    show_history(history, ascii_only, bell, read_only=read_only)
