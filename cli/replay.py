"""`gridtop replay`: a dashboard with a time cursor."""

from pathlib import Path
from typing import Annotated

import typer

from ..cases.studies.bundled_studies import is_bundled
from ..errors import InputError
from .dashboard import Ascii, Bell, show_engine, show_history


def replay(
    source: Annotated[str, typer.Argument(metavar="STUDY|HISTORY", help="A study, with FEED; or a history.")],
    feed: Annotated[str | None, typer.Argument(help="The snapshots to assess.")] = None,
    history: Annotated[Path | None, typer.Option(help="With FEED, keep the results in this file.")] = None,
    ascii_only: Ascii = False,
    bell: Bell = False,
) -> None:
    """Step through a feed or a history."""
    if feed is not None:
        show_engine(source, feed, history, "replay", ascii_only, bell)
    elif history or source.casefold().endswith(".toml") or is_bundled(source):
        raise InputError(f"{source}: to replay a study, name its feed too: gridtop replay STUDY FEED")
    else:
        show_history(Path(source), ascii_only, bell, replaying=True)
