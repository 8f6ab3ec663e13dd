"""`gridtop check`: one line for a monitoring system."""

from typing import Annotated

import typer

from ..decode.display import printable
from ..errors import InputError


def check(history: Annotated[str, typer.Argument(metavar="HISTORY", help="A history file.")]) -> None:
    """Print one line for a monitoring system. Exits 0 fine, 1 warning, 2 alarm, 3 stale or unknown."""
    from ..monitor.health import UNKNOWN, health
    from ..monitor.history.reader import History

    try:
        with History(history, read_only=True) as opened:
            code, line = health(opened)
    except InputError as error:
        code, line = UNKNOWN, f"UNKNOWN: {printable(str(error))}"
    print(line)
    raise typer.Exit(code)
