"""`gridtop watch`: an engine and a dashboard, live."""

from pathlib import Path
from typing import Annotated

import typer

from .dashboard import Ascii, Bell, show_engine


def watch(
    study: Annotated[str, typer.Argument(help="A study file, a bundled name or a bare case.")],
    feed: Annotated[
        str, typer.Argument(help="A file, folder, glob, http(s):// or mqtt(s):// address, or -.")
    ],
    history: Annotated[Path | None, typer.Option(help="Keep the history in this file.")] = None,
    ascii_only: Ascii = False,
    bell: Bell = False,
) -> None:
    """Follow a feed live."""
    show_engine(study, feed, history, "live", ascii_only, bell)
