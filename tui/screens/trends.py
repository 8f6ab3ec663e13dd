"""Any headline over any span."""

from collections.abc import Iterable
from datetime import timedelta

from textual.widget import Widget

from ..number_format import significant
from ..pane import Pane, ScreenKey
from ..plots.trend import trend_chart
from ..view import View
from ..widgets.plot import Plot
from ..widgets.table import Column, Table

_SPANS = {
    "everything": None,
    "1 h": timedelta(hours=1),
    "6 h": timedelta(hours=6),
    "1 day": timedelta(days=1),
    "1 week": timedelta(days=7),
    "30 days": timedelta(days=30),
}


class TrendsPane(Pane):
    HELP_TEXT = """Any recorded figure over time, named by its path in the JSON and in exports. Loadings, shares and probabilities are fractions here.

Where one column holds many snapshots it is drawn from their least to their greatest value, so a short peak is never lost. ? marks snapshots in which the figure could not be computed. x changes the span, which ends at the time cursor."""
    KEYS = (ScreenKey("x span", {"x": "span"}), ScreenKey("/ find"))
    DEFAULT_CSS = "TrendsPane Table { height: 30%; min-height: 6; }"

    def widgets(self) -> Iterable[Widget]:
        self._span = "everything"
        self._paths = Table(
            "Recorded figures", [Column("path"), Column("value", lambda _, value: value, significant)]
        )
        self._plot = Plot("Trend")
        self._known: dict[str, float | None] = {}
        yield self._paths
        yield self._plot

    def title_flag(self, view: View) -> str:
        return "STALE" if view.stale else ""

    def show(self) -> None:
        self.show_widgets()
        self._known = dict.fromkeys(self._known) | dict(self.view.moment.headlines)
        self._paths.show(self._known)
        self.on_table_moved()

    def action_span(self) -> None:
        names = list(_SPANS)
        self._span = names[(names.index(self._span) + 1) % len(names)]
        self.on_table_moved()

    def on_table_moved(self) -> None:
        path, span, recorded = self._paths.key, _SPANS[self._span], self.state.poller.latest.span
        if not (path and recorded.first and recorded.last):
            self._plot.show("nothing is recorded", "Trend")
            return
        start, end = (self.view.time - span, self.view.time) if span else (recorded.first, recorded.last)
        chart = trend_chart(self.view, path, path.rpartition("/")[2], start, end, 2 * self.screen.size.width)
        self._plot.show(chart, f"{path}, {self._span}")
