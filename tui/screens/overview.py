"""Every metric in a line, with its trend and what limits it."""

import math
from collections.abc import Iterable, Mapping
from datetime import timedelta

from rich.text import Text
from textual.widget import Widget

from ...metrics.contingencies.result import Contingencies
from ...metrics.records import Result
from ..number_format import duration
from ..pane import Pane, ScreenKey, metric_summaries, power_flow_notes, why_missing
from ..plots.inline import sparkline
from ..plots.trend import recent_span, trend_chart
from ..summary import LESS_IS_WORSE, SummaryRow, briefly, fitting_rows
from ..tones import Tone
from ..view import View
from ..widgets.lines import Line
from ..widgets.outage_table import outage_table
from ..widgets.panel import PanelRow
from ..widgets.paragraphs import Paragraphs
from ..widgets.plot import Plot
from ..widgets.risk_contour import RiskContour
from ..widgets.table import Column, Table


def _warnings(view: View) -> list[Line]:
    return [Text.assemble(Tone.WARNING("!"), f" {each}") for each in view.assessment.warnings]


class OverviewPane(Pane):
    HELP_TEXT = """One line for each metric: its value now, its change since the snapshot before, its trend, and what limits it. Enter opens the line's own screen.

Transfer is the MW that can still be sold from one place to another. Boundary is how far demand can rise. Outages and Sections are the highest loading after any one outage. Stability is the expected harm of a fault that throws units out of step. Adequacy is the chance that supply falls short.

To find when and why a figure fell: [ goes back to where the last alarm began, and c shows what changed there. Then v advises a remedy, or w tries your own."""
    KEYS = (ScreenKey("Enter open", {"enter": "open"}),)

    @classmethod
    def notes(cls, view: View) -> list[Line]:
        return [*power_flow_notes(view), *_warnings(view)]

    def widgets(self) -> Iterable[Widget]:
        self._before: Mapping[str, float] = {}
        self._span = timedelta()
        self._summary = Table(
            "Overview",
            [
                Column("", lambda path, row: row.metric_title),
                Column("", "label", width=6, holds_labels=True),
                Column("now", "value_text", lambda text: text),
                Column(
                    "change",
                    lambda path, row: " ".join(row.change_from(self._before.get(path)).split()[:2]),
                    Tone.QUIET,
                    drop_order=1,
                ),
                Column("trend", self._sparkline, Tone.QUIET),
                Column("limited by", "limited_by"),
            ],
            tone=lambda path, row: row.tone(self.view),
        )
        self._trend, self._contour = Plot("Trend"), RiskContour()
        self._outages = outage_table("Worst contingencies", lambda: self.view)
        self._power_flow = Paragraphs(classes="power-flow")
        yield self._summary
        yield self._power_flow
        yield PanelRow(self._outages, self._contour, self._trend, least_width=52)

    def show(self) -> None:
        view = self.view
        self.show_widgets()
        if view.changes:
            self._before = view.moment.headlines
        else:
            earlier = view.history.step(view.time, -1)
            self._before = view.history.headlines(earlier) if earlier < view.time else {}
        self._span = recent_span(view)
        rows = fitting_rows(view, metric_summaries(self.state.screens), self.screen.size.height // 2 - 2)
        self._summary.styles.height = len(rows) + 2
        self._summary.note = Tone.QUIET(f"trends: {duration(self._span.total_seconds())}")
        self._summary.show(rows)
        self._show_trend()
        self._show_outages()
        self._show_contour()
        self._power_flow.show(power_flow_notes(view))
        self.show_footnotes(_warnings(view))

    def on_table_moved(self) -> None:
        self._show_trend()

    def action_open(self) -> None:
        if self._summary.has_focus and self._summary.record:
            metric = self._summary.record.metric
        else:
            metric = "contingencies" if isinstance(self.screen.focused, Table) else "stability"
        self.state.open_screen(next(screen for screen in self.state.screens if screen.metric == metric))

    def _sparkline(self, path: str, row: SummaryRow) -> str:
        cells = max(8, min(self.size.width // 6 - 5, 36))
        if not row.has_trend:
            return " " * cells
        trend = self.view.history.trend(path, self.view.time - self._span, self.view.time, cells)
        worst = (trend.low if row.direction == LESS_IS_WORSE else trend.high).tolist()
        values = [
            math.nan if failed else value if math.isfinite(value) else None
            for value, failed in zip(worst, trend.failed, strict=True)
        ]
        return sparkline(values, 0.05 * abs(row.value or 0))

    def _why_missing(self, result: object) -> Text:
        return why_missing(briefly(result, self.view.assessment), self.view)

    def _show_outages(self) -> None:
        outages = self.view.assessment.contingencies
        known = isinstance(outages, Contingencies)
        self._outages.empty = "no contingency is listed" if known else self._why_missing(outages).plain
        self._outages.show(outages.distinct(50) if known else {})

    def _show_contour(self) -> None:
        stability = self.view.assessment.stability
        if isinstance(stability, Result):
            self._contour.follow(self.jobs)
        else:
            self._contour.show(self._why_missing(stability))

    def _show_trend(self) -> None:
        view, path, row = self.view, self._summary.key, self._summary.record
        if not (path and row.path):
            self._trend.show(self._why_missing(row.result) if row else "", "Trend")
            return
        if not row.has_trend:
            self._trend.show("no trend is recorded: Enter lists them", f"{row.metric_title}: {row.label}")
            return
        unit = row.show(1.0).partition(" ")[2]
        start = view.time - self._span
        chart = trend_chart(view, path, unit or row.label, start, view.time, 120, 100 if unit == "%" else 1)
        self._trend.show(chart, f"{row.metric_title}: {row.label}")
