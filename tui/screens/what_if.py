"""A what-if: its changes, and every metric before and after."""

from collections.abc import Iterable

from rich.text import Text
from textual.widget import Widget

from ..number_format import plural
from ..pane import Pane, metric_summaries
from ..summary import MORE_IS_WORSE, SummaryRow, fitting_rows, summary
from ..tones import Tone
from ..view import PRIORITY_TONES
from ..widgets.panel import PanelRow
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table


class WhatIfPane(Pane):
    HELP_TEXT = """Every metric before and after your changes. Nothing here touches the grid or the recorded results. The other screens show the what-if too, with both points on their contours, until Esc leaves it.

A change is KEY=V, KEY+=V, KEY-=V or KEY*=V. The keys are system.scale, system.load, area.AREA.load, load.BUS.p and .q, gen.UNIT.p, .v, .status and .pmax, branch.FROM-TO.status, .rating, .x and .tap, shunt.BUS.q, dcline.FROM-TO.p and param.NAME. They apply in that order, whatever the order typed. * stands for every element.

w adds a change and u takes the last one back. The arrows try the same changes on other snapshots."""
    DEFAULT_CSS = "WhatIfPane Paragraphs.remarks { max-height: 3; } WhatIfPane PanelRow { min-height: 4; }"

    def widgets(self) -> Iterable[Widget]:
        self._before: dict[str, SummaryRow] = {}
        self._remarks = Paragraphs(classes="remarks")
        self._summary = Table(
            "Before and after",
            [
                Column("", lambda path, row: row.metric_title),
                Column("", "label", width=6),
                Column("before", self._value_before, lambda text: text),
                Column("after", "value_text", lambda text: text),
                Column("change", self._change, lambda words: words),
                Column("limited by", lambda path, row: row.limited_by if row.result else "", drop_order=1),
            ],
            tone=lambda path, row: row.tone(self.view),
        )
        self._changes = Table("Changes", [Column("change"), Column("was", lambda _, was: was)])
        self._alarms = Table(
            "Alarms with these changes",
            [Column("", lambda _, entry: entry[0], width=3), Column("what", lambda _, entry: entry[1].text)],
            tone=self._alarm_tone,
            empty="none",
        )
        yield self._remarks
        yield self._summary
        yield PanelRow(self._changes, self._alarms, least_width=40)

    def show(self) -> None:
        view, what_if = self.view, self.state.what_if
        self.show_widgets()
        self._remarks.show([f" {remark}" for remark in what_if.remarks])
        metrics = metric_summaries(self.state.screens)
        self._before = summary(view.moment.assessment, metrics)
        rows = fitting_rows(view, metrics, self.screen.size.height - 14)
        self._summary.styles.height = max(len(rows), min(len(self._before), 10)) + 2
        self._summary.show(rows)
        self._changes.show(
            what_if.former_values(), f"{len(view.changes)} {plural('change', len(view.changes))}"
        )
        before, after = (
            {each.id: each for each in conditions} for conditions in (view.moment.conditions, view.conditions)
        )
        solved = all(row.result for row in rows.values())
        entries = {name: ("new", each) for name, each in after.items() if name not in before}
        entries |= {name: ("cleared", each) for name, each in before.items() if name not in after and solved}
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
        return Tone.STRONG(f"{words} worse ") if worse else Text(f"{words} better")
