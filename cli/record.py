"""`gridtop record`: the engine alone."""

from contextlib import nullcontext
from typing import Annotated

import typer

from .headless import (
    FeedArgument,
    HistoryOption,
    KeepDetailOption,
    KeepOption,
    StudyArgument,
    log_plainly,
    on_signals,
)


def record(
    study: StudyArgument,
    feed: FeedArgument,
    history: HistoryOption,
    metrics_port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="Serve Prometheus metrics on this port.")
    ] = None,
    metrics_address: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to serve them.")
    ] = "127.0.0.1",
    keep_detail: KeepDetailOption = None,
    keep: KeepOption = None,
) -> None:
    """Watch a feed and record it, with no dashboard, until stopped."""
    from ..cases.studies.load import load_study
    from ..monitor.engine.loop import Engine, Plan
    from ..monitor.engine.pool import LocalPool
    from ..monitor.history.retention import Retention
    from ..monitor.prometheus import serving

    log_plainly()
    plan = Plan(load_study(study), feed, history, "live", retention=Retention(keep_detail, keep))
    with serving(history, metrics_address, metrics_port) if metrics_port else nullcontext():
        engine = Engine(plan, LocalPool(1, threads=True))
        on_signals(engine.stop)
        engine.run()
