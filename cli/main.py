"""The `gridtop` command. A command's module imports what is slow to load inside its function."""

import os
import sys
from importlib import import_module

import typer

from ..decode.display import printable
from ..errors import InputError

COMMANDS = ("watch", "replay", "record", "attach", "backfill", "assess", "export", "check", "init")


def build() -> typer.Typer:
    app = typer.Typer(pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(lambda: None)
    for name in COMMANDS:
        if os.path.exists(os.path.join(os.path.dirname(__file__), name + ".py")):  # noqa
            app.command(name)(getattr(import_module(f".{name}", __package__), name))
    return app


def main() -> None:
    try:
        build()(prog_name="gridtop")
    except InputError as error:
        print("gridtop:", "\n".join(map(printable, str(error).splitlines())), file=sys.stderr)
        sys.exit(2)
