"""Progress bars on standard error, where that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TaskID, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bars

from ..decode.display import printable
from ..metrics.records import Progress


@contextmanager
def progress_bars(waiting: str) -> Iterator[Progress]:
    """One bar for each thing that is reported, below a pulsing one with these words."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    tasks: dict[str, TaskID] = {}
    with Bars(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bars:
        bars.add_task(waiting, total=None)

        def report(what: str, done: int, total: int) -> None:
            if what not in tasks:
                tasks[what] = bars.add_task(printable(what))
            bars.update(tasks[what], completed=done, total=total)

        yield report
