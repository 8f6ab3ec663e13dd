"""`gridtop export`: a history as a table or as JSON Lines."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from ..errors import InputError, at, suggestion


def export(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="A history file.")],
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="csv|jsonl|parquet", help="Default: FILE's extension, else csv."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="The first time to take.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="The last time to take.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
) -> None:
    """Write one row for each snapshot, in time order."""
    from ..decode.times import parse_time
    from ..monitor.export import EXPORTERS
    from ..monitor.history.file import is_history
    from ..monitor.history.reader import History

    extension = output.suffix[1:].casefold() if output else ""
    form = form.casefold() if form else extension if extension in EXPORTERS else "csv"
    if form not in EXPORTERS:
        raise InputError(
            f"--format: there is no '{form}'{suggestion(form, EXPORTERS) or '; use csv, jsonl or parquet'}"
        )
    if form == "parquet" and not output and sys.stdout.isatty():
        raise InputError("--format parquet is not for a terminal: give --output FILE")
    if output and is_history(output):
        raise InputError(f"{output}: is a history, and will not be written over")
    with History(history, read_only=True) as opened:
        study, times = opened.study(), []
        zone, day_first = (study.zone, study.settings.feed.day_first) if study else (UTC, None)
        for option, text in (("--from", start), ("--to", end)):
            with at(option):
                times.append(None if text is None else parse_time(text, zone, day_first))
        if all(times) and times[0] > times[1]:
            raise InputError("--from is later than --to")
        try:
            with _destination(output) as file:
                EXPORTERS[form](opened, times[0], times[1], file)
        except BrokenPipeError:  # `| head` has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            raise InputError(
                f"{output or 'standard output'}: cannot be written: {error.strerror or error}"
            ) from None


@contextmanager
def _destination(output: Path | None) -> Iterator[BinaryIO]:
    """An ordinary file is replaced only once the whole export has been written."""
    if output is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif output.exists() and not output.is_file():
        with output.open("wb") as file:
            yield file
    else:
        draft = output.resolve().with_name(f".{output.name}.{os.getpid()}")
        try:
            with draft.open("xb") as file:
                yield file
            draft.replace(output.resolve())
        finally:
            draft.unlink(missing_ok=True)
