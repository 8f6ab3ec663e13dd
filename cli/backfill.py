"""`gridtop backfill`: assess all that a feed holds, on every core or on a cluster."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError, at
from .headless import (
    FeedArgument,
    HistoryOption,
    KeepDetailOption,
    KeepOption,
    StudyArgument,
    log_plainly,
    on_signals,
)

if TYPE_CHECKING:
    from ..monitor.engine.tally import Tally
    from ..monitor.history.status import EngineStatus

_LOG_SECONDS = 10


def backfill(
    study: StudyArgument,
    feed: FeedArgument,
    history: HistoryOption,
    only: Annotated[str | None, typer.Option(metavar="LIST", help="The results wanted, with commas.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=1024, help="Worker processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster's workers.")
    ] = None,
    keep_detail: KeepDetailOption = None,
    keep: KeepOption = None,
) -> None:
    """Assess what the feed holds now, then exit. Run it again to resume."""
    from ..cases.studies.load import load_study
    from ..grid.threads import thread_count
    from ..monitor.assessment import chosen
    from ..monitor.engine.cluster import ClusterPool
    from ..monitor.engine.loop import Engine, Plan
    from ..monitor.engine.pool import LocalPool
    from ..monitor.history.retention import Retention

    if scheduler and workers:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    with at("--only"):
        results = chosen(only)
    log = log_plainly()
    plan = Plan(load_study(study), feed, history, "backfill", results, Retention(keep_detail, keep))
    with closing(ClusterPool(scheduler) if scheduler else LocalPool(workers or thread_count())) as pool:
        engine = Engine(plan, pool)
        on_signals(engine.stop)
        with _progress(log) as show:
            status = engine.run(show)
    _log_totals(log, engine.tally, status.state)
    if status.state == "stopped":
        log.warning("stopped before the end; run the same command to resume")
        raise typer.Exit(130)
    raise typer.Exit(1 if engine.tally.failed else 0)


def _progress_text(status: "EngineStatus") -> str:
    if status.trouble or not status.done:
        return status.trouble or status.activity
    words = f"{status.done:,} of {status.total or status.done + status.backlog:,} snapshots"
    return (
        words
        if status.seconds_left is None
        else f"{words}, {timedelta(seconds=round(status.seconds_left))} left"
    )


@contextmanager
def _progress(log: logging.Logger) -> Iterator[Callable[["EngineStatus"], None]]:
    """A bar on a terminal, and otherwise a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    logged = time.monotonic()
    columns = BarColumn(), TextColumn("{task.description}", markup=False)
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("", total=None)

        def show(status: "EngineStatus") -> None:
            nonlocal logged
            bar.update(task, description=_progress_text(status), completed=status.done, total=status.total)
            if bar.disable and time.monotonic() - logged > _LOG_SECONDS:
                logged = time.monotonic()
                log.info("%s", _progress_text(status))

        yield show


def _log_totals(log: logging.Logger, tally: "Tally", state: str) -> None:
    from ..monitor.history.clock import from_stamp, iso

    log.info("assessed %s of the %s snapshots read", f"{tally.done:,}", f"{tally.read:,}")
    if state == "finished" and tally.done < tally.read:
        log.info("the rest were in the history already, and keep the study that they were assessed with")
    if tally.problems:
        log.warning("the feed had %s problem(s)", f"{tally.problems:,}")
    for name, (stamp, reason) in tally.first_failures.items():
        log.warning(
            "%s failed in %s snapshot(s), first at %s: %s",
            name,
            tally.failed[name],
            iso(from_stamp(stamp)),
            reason,
        )
