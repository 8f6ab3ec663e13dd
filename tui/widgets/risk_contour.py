"""The contour of stability risk, which the overview and the stability screen both show."""

import numpy as np
from rich.text import Text

from ...metrics.stability.pictures import ParameterAxis, RiskMap
from ...metrics.stability.result import StabilityLimits
from ...monitor.dashboard_jobs import stability_position, stability_risk_maps
from ..number_format import fixed, known, significant
from ..plots.axis import Axis
from ..plots.chart import Chart, sample
from ..tones import Tone
from ..view import View
from ..view_jobs import Trail, ViewJobs, mark_position
from ..worker import Answer
from .lines import Line
from .plot import Plot

_EDGE_POINTS = 100
_ROWS_FOR_ALL_BANDS = 30  # below this the legend must fit one line


class RiskContour(Plot):
    _map: Answer[RiskMap] = Answer()
    _trail: Answer[Trail] = Answer()

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__("Stability risk", id=id, classes=classes)

    def follow(self, jobs: ViewJobs, axes: tuple[str, str] | None = None) -> None:
        """Draw the point in view, with the study's axes unless told otherwise."""

        def take_map(answer: Answer[RiskMap]) -> None:
            self._map = answer
            self._draw(jobs.view)

        def take_trail(answer: Answer[Trail]) -> None:
            self._trail = answer
            self._draw(jobs.view)

        self._trail = Answer()
        jobs.ask("risk_map", take_map, stability_risk_maps, axes=axes)
        jobs.ask_trail("risk_trail", take_trail, stability_position, axes=axes)

    def _draw(self, view: View) -> None:
        risk_map = self._map.value
        if risk_map is None:
            self.show(self._map.placeholder)
            return
        # The map may lag behind the snapshot; the point and the limits must not.
        limits: dict[str, StabilityLimits] = getattr(view.assessment.stability, "limits", risk_map.limits)
        chart = _chart(risk_map, limits, self.screen.size.height < _ROWS_FOR_ALL_BANDS)
        x, y = (
            limits[axis.name].present if axis.name in limits else axis.present
            for axis in (risk_map.x, risk_map.y)
        )
        mark_position(chart, view, x, y, self._trail)
        self.show(chart, note=self._note(risk_map))

    def _note(self, risk_map: RiskMap) -> Line:
        age = Tone.ASSUMED.marked("for an earlier state") if risk_map.earlier else self._map.note
        return age if risk_map.complete else Text.assemble(Tone.WARNING.marked("incomplete"), " ", age)


def plot_axis(axis: ParameterAxis) -> Axis:
    label = f"{axis.name} ({axis.unit})" if axis.unit else axis.name
    return Axis(label, float(axis.values[0]), float(axis.values[-1]))


def amount(value: float | None, unit: str) -> str:
    """A parameter's value."""
    return fixed(value, 0, unit) if unit in ("MW", "Mvar") else significant(value, unit)


def _chart(risk_map: RiskMap, limits: dict[str, StabilityLimits], short_screen: bool) -> Chart:
    grid = risk_map.x.values, risk_map.y.values, risk_map.risk

    def readout(x: float, y: float) -> str:
        risk = float(sample(*grid, x, y))
        finding = (
            f"risk {'about' if risk_map.complete else 'at least'} {significant(risk)}"
            if known(risk)
            else "no solution"
        )
        return f"{finding} at {risk_map.x.name} {amount(x, risk_map.x.unit)}, {risk_map.y.name} {amount(y, risk_map.y.unit)}"

    chart = Chart(plot_axis(risk_map.x), plot_axis(risk_map.y), readout)
    chart.bands(
        *grid,
        risk_map.levels[: 3 if short_screen else None],
        lambda level: significant(level).replace(".0e", "e"),
    )
    right, top = (
        limits[axis.name].deterministic if axis.name in limits else np.inf
        for axis in (risk_map.x, risk_map.y)
    )
    across = np.linspace(chart.x.low, min(right, chart.x.high), _EDGE_POINTS)
    up = np.linspace(chart.y.low, min(top, chart.y.high), _EDGE_POINTS)
    edges = ("─", across, top, top < chart.y.high), ("│", right, up, right < chart.x.high)
    for mark, x, y, reached in edges:
        if reached and not np.isnan(right + top):
            # The limits are found through the present point. Far from it the box may enclose real risk.
            x, y = np.broadcast_arrays(x, y)
            holds = sample(*grid, x, y) <= (*risk_map.levels, np.inf)[1]
            chart.line(np.where(holds | ~holds.any(), x, np.nan), y, mark, "deterministic", Tone.STRONG)
    if risk_map.threshold:
        chart.contour(*grid, risk_map.threshold, "*", "risk-based")
    return chart
