"""The contour of stability risk, which the overview and the stability screen both show."""

from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from ...metrics.stability.pictures import ParameterAxis, RiskMap
from ...metrics.stability.result import StabilityLimits
from ..figures import fixed, known, significant
from ..pictures import Picture
from ..plots.axis import Axis
from ..plots.figure import Figure, sample
from ..tones import Tone
from .lines import Line
from .plot import Plot

if TYPE_CHECKING:
    from ..pane import Pane

_EDGE_POINTS = 100
_ROWS_FOR_ALL_BANDS = 30  # below this the legend must fit one line


class RiskContour(Plot):
    _map = _trail = Picture()

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__("Stability risk", id=id, classes=classes)

    def follow(self, pane: "Pane", axes: tuple[str, str] | None = None) -> None:
        """Draw the pane's present view, with the study's axes unless told otherwise."""

        def mapped(picture: Picture) -> None:
            self._map = picture
            self._draw(pane)

        def trailed(picture: Picture) -> None:
            self._trail = picture
            self._draw(pane)

        self._trail = Picture()
        pane.ask("risk_map", "metrics.stability.contour:risk_maps", mapped, axes=axes)
        pane.ask_trail("risk_trail", "metrics.stability.axes:position", trailed, axes=axes)

    def _draw(self, pane: "Pane") -> None:
        picture: RiskMap | None = self._map.value
        if picture is None:
            self.show(self._map.words)
            return
        # The map may lag behind the snapshot; the point and the limits must not.
        limits: dict[str, StabilityLimits] = getattr(pane.view.assessment.stability, "limits", picture.limits)
        figure = _figure(picture, limits, self.app.size.height < _ROWS_FOR_ALL_BANDS)
        x, y = (
            limits[axis.name].present if axis.name in limits else axis.present
            for axis in (picture.x, picture.y)
        )
        pane.mark_position(figure, x, y, self._trail)
        self.show(figure, note=self._note(picture))

    def _note(self, picture: RiskMap) -> Line:
        age = Tone.ASSUMED.marked("for an earlier state") if picture.earlier else self._map.note
        return age if picture.complete else Text.assemble(Tone.WARNING.marked("incomplete"), " ", age)


def plot_axis(axis: ParameterAxis) -> Axis:
    label = f"{axis.name} ({axis.unit})" if axis.unit else axis.name
    return Axis(label, float(axis.values[0]), float(axis.values[-1]))


def amount(value: float | None, unit: str) -> str:
    """A parameter's value."""
    return fixed(value, 0, unit) if unit in ("MW", "Mvar") else significant(value, unit)


def _figure(picture: RiskMap, limits: dict[str, StabilityLimits], cramped: bool) -> Figure:
    grid = picture.x.values, picture.y.values, picture.risk

    def readout(x: float, y: float) -> str:
        risk = float(sample(*grid, x, y))
        finding = (
            f"risk {'about' if picture.complete else 'at least'} {significant(risk)}"
            if known(risk)
            else "no solution"
        )
        return f"{finding} at {picture.x.name} {amount(x, picture.x.unit)}, {picture.y.name} {amount(y, picture.y.unit)}"

    figure = Figure(plot_axis(picture.x), plot_axis(picture.y), readout)
    figure.bands(
        *grid, picture.levels[: 3 if cramped else None], lambda level: significant(level).replace(".0e", "e")
    )
    right, top = (
        limits[axis.name].deterministic if axis.name in limits else np.inf for axis in (picture.x, picture.y)
    )
    across = np.linspace(figure.x.low, min(right, figure.x.high), _EDGE_POINTS)
    up = np.linspace(figure.y.low, min(top, figure.y.high), _EDGE_POINTS)
    edges = ("─", across, top, top < figure.y.high), ("│", right, up, right < figure.x.high)
    for mark, x, y, reached in edges:
        if reached and not np.isnan(right + top):
            # The limits are found through the present point. Far from it the box may enclose real risk.
            x, y = np.broadcast_arrays(x, y)
            holds = sample(*grid, x, y) <= (*picture.levels, np.inf)[1]
            figure.line(np.where(holds | ~holds.any(), x, np.nan), y, mark, "deterministic", Tone.STRONG)
    if picture.threshold:
        figure.contour(*grid, picture.threshold, "*", "risk-based")
    return figure
