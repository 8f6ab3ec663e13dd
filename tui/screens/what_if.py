"""A what-if: its changes, and every metric before and after."""

from collections.abc import Iterable

from rich.text import Text
from textual.widget import Widget

from ..pane import Pane
from ..summary import Row, summary
from ..tones import Tone
from ..view import PRIORITY_TONES
from ..widgets.panel import Deck
from ..widgets.table import Column, Table
from ..widgets.words import Words
from .figure_rows import fitting_rows, row_tone


class WhatIfPane(Pane):
    HELP = """Every metric before and after your changes. Nothing here touches the grid or the recorded results. The other screens show the what-if too, with both points on their contours, until Esc leaves it.

A change is KEY=V, KEY+=V, KEY-=V or KEY*=V. The keys are system.scale, system.load, area.AREA.load, load.BUS.p and .q, gen.UNIT.p, .v, .status and .pmax, branch.FROM-TO.status, .rating, .x and .tap, shunt.BUS.q, dcline.FROM-TO.p and param.NAME. They apply in that order, whatever the order typed. * stands for every element.

w adds a change and u takes the last one back. The arrows try the same changes on other snapshots."""
    DEFAULT_CSS = "WhatIfPane Words.remarks { max-height: 3; } WhatIfPane Deck { min-height: 4; }"

    def parts(self) -> Iterable[Widget]:
        self._before: dict[str, Row] = {}
        self._remarks = Words(classes="remarks")
        self._figures = Table(
            "Before and after",
            [
                Column("", lambda path, row: row.metric),
                Column("", "label", width=6),
                Column("before", self._figure_before, lambda figure: figure),
                Column("after", "figure", lambda figure: figure),
                Column("change", self._change, lambda words: words),
                Column("limited by", lambda path, row: row.why if row.result else "", spare=1),
            ],
            tone=lambda path, row: row_tone(row, self.view),
        )
        self._changes = Table("Changes", [Column("change"), Column("was", lambda _, was: was)])
        self._alarms = Table(
            "Alarms with these changes",
            [Column("", lambda _, entry: entry[0], width=3), Column("what", lambda _, entry: entry[1].text)],
            tone=self._alarm_tone,
            empty="none",
        )
        yield self._remarks
        yield self._figures
        yield Deck(self._changes, self._alarms, room=40)

    def show(self) -> None:
        view, what_if = self.view, self.dashboard.what_if
        self.say()
        self._remarks.show([f" {remark}" for remark in what_if.remarks])
        self._before, rows = summary(view.moment.assessment), fitting_rows(view, self.app.size.height - 14)
        self._figures.styles.height = max(len(rows), min(len(self._before), 10)) + 2
        self._figures.show(rows)
        self._changes.show(
            what_if.former_values(), f"{len(view.changes)} change{'s' * (len(view.changes) > 1)}"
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

    def _figure_before(self, path: str, row: Row) -> Text:
        before = self._before.get(path) or next(
            each for each in self._before.values() if each.member == row.member
        )
        return before.figure if before.path == row.path or not before.path else Text()

    def _change(self, path: str, row: Row) -> Text:
        before = self._before[path].value if path in self._before else None
        words = row.change_from(before)
        if words in ("", "=") or not row.worse:
            return Tone.QUIET(words)
        worse = words.startswith("▲") == (row.worse > 0)
        return Tone.STRONG(f"{words} worse ") if worse else Text(f"{words} better")
