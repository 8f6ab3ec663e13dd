"""A panel that shows a chart, with a cursor if the chart has a readout."""

from collections.abc import Sequence

from rich.text import Text
from textual.binding import Binding

from ..plots.chart import Chart
from ..tones import Tone
from .lines import CONSOLE, Line
from .panel import Panel


class Plot(Panel):
    BINDINGS = [
        Binding("left", "point(-2, 0)"),
        Binding("right", "point(2, 0)"),
        Binding("up", "point(0, 1)"),
        Binding("down", "point(0, -1)"),
    ]
    _chart: Chart | Line = ""
    _cursor = (0.5, 0.5)

    def show(self, chart: Chart | Line, title: str | None = None, note: Line = "") -> None:
        """A chart, or the words that stand in for it. One with a readout takes the focus on Tab."""
        self._chart, self.title, self.note = chart, title or self.title, note
        if isinstance(chart, Chart):
            self.can_focus = chart.readout is not None
        self.redraw()

    def status(self) -> Line:
        reads = self.can_focus and not self.has_focus and not self.note
        return Tone.QUIET("Tab cursor") if reads else self.note

    def action_point(self, right: int, up: int) -> None:
        x, y = self._cursor
        x, y = x + right / max(1, self.size.width - 6), y + up / max(1, self.size.height - 5)
        self._cursor = min(max(x, 0.0), 1.0), min(max(y, 0.0), 1.0)
        self.redraw()

    def body(self, width: int, height: int) -> Sequence[Line]:
        if isinstance(self._chart, Chart):
            return self._chart.draw(width, height, self._cursor if self.has_focus else None)
        words = self._chart if isinstance(self._chart, Text) else Tone.QUIET(self._chart)
        return ["", *words.wrap(CONSOLE, width)]
