"""The `gridtop` command. A command's module imports what is slow to load inside its function."""

import io
import os
import sys
from importlib import import_module

import typer

from ..decode.display import printable
from ..errors import InputError
from .demo import demo

COMMANDS = ("watch", "replay", "record", "attach", "backfill", "assess", "export", "check", "init")


def build() -> typer.Typer:
    app = typer.Typer(pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(demo)
    for name in COMMANDS:
        app.command(name)(getattr(import_module(f".{name}", __package__), name))
    return app


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the locale cannot spell
        sys.stdout.reconfigure(errors="replace")
    try:
        build()(prog_name="gridtop")
    except InputError as error:
        _fail(str(error), 2)
    except Exception as fault:
        if os.environ.get("GRIDTOP_DEBUG"):
            raise
        _fail(f"internal error, {type(fault).__name__}: {fault}\nGRIDTOP_DEBUG=1 shows where.", 1)


def _fail(message: str, code: int) -> None:
    print("gridtop:", "\n".join(map(printable, message.splitlines())), file=sys.stderr)
    sys.exit(code)
