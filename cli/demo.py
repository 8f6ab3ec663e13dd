"""`gridtop` with no command: the demo."""

import sys
from typing import Annotated

import typer

from .assess import assess
from .dashboard import Ascii, Bell, show_engine


def demo(
    context: typer.Context,
    ascii_only: Ascii = False,
    bell: Bell = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """top for a power grid. With no command, a demo: the IEEE RTS on a simulated feed."""
    if version:
        from importlib import metadata

        print("gridtop", metadata.version("gridtop"))
        raise typer.Exit
    if context.invoked_subcommand:  # flags given before a command hold for it
        context.default_map = {context.invoked_subcommand: {"ascii_only": ascii_only, "bell": bell}}
        return
    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
        show_engine("rts24", "simulated://", None, "live", ascii_only, bell)
    else:
        print("No terminal, so here is one assessment of the demo's simulated feed.", file=sys.stderr)
        assess("rts24", snapshot="simulated://")
