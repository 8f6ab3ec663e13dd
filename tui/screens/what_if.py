"""A what-if: its changes, and every metric before and after."""

from collections.abc import Iterable

from rich.text import Text
from textual.widget import Widget

from ...metrics.powerflow.result import PowerFlowResult
from ...metrics.records import Failed
from ..number_format import known, plural
from ..pane import Pane, metric_summaries, power_flow_notes
from ..summary import MORE_IS_WORSE, SummaryRow, fitting_rows, summary
from ..tones import Tone
from ..view import PRIORITY_TONES, View
from ..widgets.lines import Line
from ..widgets.panel import PanelRow
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table

_OTHER_LINES = 9  # the bars, and the least of the panels below the comparison


def _loses_supply(view: View) -> bool:
    """Whether the changes leave no power flow, or more buses with no supply. Nothing is then called better."""
    before, after = view.moment.assessment.powerflow, view.assessment.powerflow
    if not isinstance(after, PowerFlowResult):
        return isinstance(after, Failed)
    if not isinstance(before, PowerFlowResult):
        return after.lost_load_mw > 0
    return _dead_buses(after) > _dead_buses(before)


def _dead_buses(flow: PowerFlowResult) -> int:
    return sum(not known(bus.vm) for bus in flow.buses.values())


class WhatIfPane(Pane):
    HELP_TEXT = """Every metric before and after your changes. Nothing here touches the grid or the recorded results. The other screens show the what-if too, with both points on their contours, until Esc leaves it.

A change is KEY=V, KEY+=V, KEY-=V or KEY*=V. The keys are system.scale, system.load, area.AREA.load, load.BUS.p and .q, gen.UNIT.p, .v, .status and .pmax, branch.BRANCH.status, .rating, .x, .tap and .shift, shunt.BUS.q, dcline.FROM-TO.p and param.NAME. An element goes by its label on the screens, or by its bus numbers. They apply in that order, whatever the order typed. * stands for every element. An automatic device that you set is held there.

w adds a change and u takes the last one back. The arrows try the same changes on other snapshots."""
    DEFAULT_CSS = "WhatIfPane Paragraphs.remarks { max-height: 3; } WhatIfPane PanelRow { min-height: 4; }"

    @classmethod
    def notes(cls, view: View) -> list[Line]:
        return power_flow_notes(view)

    def widgets(self) -> Iterable[Widget]:
        self._before: dict[str, SummaryRow] = {}
        self._loses_supply = False
        self._remarks = Paragraphs(classes="remarks")
        self._summary = Table(
            "Before and after",
            [
                Column("", lambda path, row: row.metric_title),
                Column("", "label", width=6, holds_labels=True),
                Column("before", self._value_before, lambda text: text),
                Column("after", "value_text", lambda text: text),
                Column("change", self._change, lambda words: words),
                Column("limited by", lambda path, row: row.limited_by if row.result else "", drop_order=1),
            ],
            tone=lambda path, row: row.tone(self.view),
        )
        self._changes = Table(
            "Changes", [Column("change", holds_labels=True), Column("was", lambda _, was: was)]
        )
        self._alarms = Table(
            "Alarms with these changes",
            [Column("", lambda _, entry: entry[0], width=3), Column("what", lambda _, entry: entry[1].text)],
            tone=self._alarm_tone,
            empty="none",
        )
        self._power_flow = Paragraphs(classes="power-flow")
        yield self._remarks
        yield self._power_flow
        yield self._summary
        yield PanelRow(self._changes, self._alarms, least_width=40)

    def show(self) -> None:
        view, what_if = self.view, self.state.what_if
        self.show_widgets()
        self._remarks.show([f" {remark}" for remark in what_if.remarks])
        self._loses_supply = _loses_supply(view)
        self._power_flow.show(self.notes(view))
        metrics = metric_summaries(self.state.screens)
        self._before = summary(view.moment.assessment, view.labels, metrics)
        rows = fitting_rows(view, metrics, self.screen.size.height - 14)
        steady = 0 if self._power_flow.line_count else min(len(self._before), 10)  # as results come in
        room = self.screen.size.height - _OTHER_LINES - self._remarks.line_count - self._power_flow.line_count
        self._summary.styles.height = min(max(len(rows), steady) + 2, max(room, 4))
        self._summary.show(rows)
        self._changes.show(
            what_if.former_values(), f"{len(view.changes)} {plural('change', len(view.changes))}"
        )
        before, after = (
            {each.id: each for each in conditions} for conditions in (view.moment.conditions, view.conditions)
        )
        solved = all(row.result for row in rows.values())
        entries = {name: ("new", each) for name, each in after.items() if name not in before}
        if solved and not self._loses_supply:
            entries |= {name: ("cleared", each) for name, each in before.items() if name not in after}
        entries |= {name: ("stays", each) for name, each in after.items() if name in before}
        self._alarms.empty = "none" if solved else "computing…"
        self._alarms.show(entries)

    def _alarm_tone(self, name: str, entry: tuple) -> Tone:
        return Tone.QUIET if entry[0] == "cleared" else PRIORITY_TONES[entry[1].priority]

    def _value_before(self, path: str, row: SummaryRow) -> Text:
        before = self._before.get(path) or next(
            each for each in self._before.values() if each.metric == row.metric
        )
        return before.value_text if before.path == row.path or not before.path else Text()

    def _change(self, path: str, row: SummaryRow) -> Text:
        before = self._before[path].value if path in self._before else None
        words = row.change_from(before)
        if words in ("", "=") or not row.direction:
            return Tone.QUIET(words)
        worse = words.startswith("▲") == (row.direction == MORE_IS_WORSE)
        if worse:
            return Tone.STRONG(f"{words} worse ")
        return Text(words if self._loses_supply else f"{words} better")
