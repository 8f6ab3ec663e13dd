"""The jobs that a screen runs on the operating point in view."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Concatenate, ParamSpec, TypeVar

from ..monitor.dashboard_jobs import at_each_point
from ..monitor.point_inputs import PointInputs
from ..monitor.processes.jobs import RemoteJob, remote_job
from .plots.chart import Chart
from .tones import Tone
from .view import View
from .worker import DETAIL_DROPPED, Answer, Worker

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
Position = tuple[float, float]
Trail = list[Position | None]  # the oldest first; None for a snapshot with no solution
_TRAIL_LENGTH = 12


class ViewJobs:
    """Each `on_answer` is called at once with what there is, and again with each reply."""

    view: View  # the screen keeps this up to date

    def __init__(self, worker: Worker, screen: str, guard: Callable[[Callable[[], None]], None]) -> None:
        """`guard` makes each call of an `on_answer`, and deals with any error in it."""
        self._worker, self._screen, self._guard = worker, screen, guard

    def ask(
        self,
        slot: str,
        on_answer: Callable[[Answer[Value]], None],
        function: Callable[Concatenate[PointInputs, Arguments], Iterator[Value] | Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """Have the worker call one of `monitor.dashboard_jobs` on the point in view."""
        inputs = self.view.inputs
        self.ask_job(slot, on_answer, inputs and remote_job(function, inputs, *arguments, **keywords))

    def ask_trail(
        self,
        slot: str,
        on_answer: Callable[[Answer[Trail]], None],
        position: Callable[Concatenate[PointInputs, Arguments], Position],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """The `position` of each recent snapshot. In a what-if, the last is the point before the changes."""
        view = self.view
        snapshots = view.history.snapshots_before(view.time, _TRAIL_LENGTH)
        points = [PointInputs(view.study, snapshot) for snapshot in snapshots]
        if view.changes and view.inputs:
            points.append(replace(view.inputs, changes=()))
        self.ask_job(slot, on_answer, remote_job(at_each_point, points, position, *arguments, **keywords))

    def ask_job(
        self, slot: str, on_answer: Callable[[Answer[Value]], None], job: RemoteJob[Value] | None
    ) -> None:
        """`job` is None where the history has dropped a snapshot that it needs."""

        def guarded(answer: Answer[Value]) -> None:
            self._guard(lambda: on_answer(answer))

        if job is None:
            guarded(Answer(error=DETAIL_DROPPED, final=True))
            return
        view = self.view
        label = view.clock(view.time) + (f" with {len(view.changes)} changes" if view.changes else "")
        self._worker.ask(f"{self._screen}.{slot}", job, guarded, label)


def mark_position(chart: Chart, view: View, x: float, y: float, trail: Answer[Trail]) -> None:
    """Draw the operating point at (x, y), with the trail that `ViewJobs.ask_trail` gave."""
    points = list(trail.value or ())
    before = points.pop() if points and view.changes and not trail.outdated else None
    if solved := [point for point in points if point is not None]:
        chart.points(*zip(*solved, strict=True), mark="o", label="trail", tone=Tone.STRONG)
    if before is not None:
        chart.here(*before, mark="B", label="before")
    chart.here(x, y, label="what-if" if view.changes else "now")
