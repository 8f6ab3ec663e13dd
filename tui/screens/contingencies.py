"""Outages: what would happen after each, and what the one under the cursor overloads."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rich.text import Text
from textual.containers import Container
from textual.widget import Widget

from ...metrics.contingencies.result import Contingencies, Contingency
from ...metrics.labels import Labels
from ..number_format import mw, percent, pu
from ..pane import MetricPane, ScreenKey
from ..summary import MORE_IS_WORSE, WHOLE_RESULT, SummaryRow
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.outage_table import outage_table
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table


class ViolationRow(NamedTuple):
    after: str
    before: str
    kind: str
    tone: Tone


class ContingenciesPane(MetricPane):
    METRIC = "contingencies"
    KEYS = (
        ScreenKey("n only trouble", {"n": "only_trouble"}),
        ScreenKey("t trip"),
        ScreenKey("/ find"),
        ScreenKey("s sort"),
    )
    HELP_TEXT = """\
Each line is the grid after one outage, from a full AC power flow, before anyone has acted. Loading is over the \
emergency rating. The worst come first: no solution, then new violations, then lost load.

NO SOLUTION means that no operating point was found after the outage. That usually is a voltage collapse, and it \
is the most severe finding here. "short" is what the reference bus would have to give beyond its units' Pmax.

The second table lists what the outage under the cursor puts out of limits. NEW ones are its own doing. Standing \
ones are there already, against the same limits, and are listed only where the outage makes them worse.

n hides the outages that cause no new trouble. t takes the outage as a what-if, so that every screen shows the grid \
after it."""
    DEFAULT_CSS = """
    ContingenciesPane Container { layout: vertical; }
    ContingenciesPane #outages { height: 3fr; }
    ContingenciesPane #violations { height: 2fr; }
    .-wide ContingenciesPane Container { layout: horizontal; }
    .-wide ContingenciesPane #outages { width: 3fr; height: 1fr; padding-right: 1; }
    .-wide ContingenciesPane #violations { width: 2fr; height: 1fr; }
    """
    SCOPED_CSS = False
    _only_trouble = False

    @staticmethod
    def summary_rows(result: Contingencies, labels: Labels) -> Iterator[SummaryRow]:
        where = (
            f"{result.worst_branch} after {result.worst_event}"
            if result.worst_branch
            else "no branch is rated"
        )
        limited_by: Line = f"{where}; {result.violating} of {result.count} add violations"
        if result.unsolved:
            limited_by = Text.assemble(Tone.FAILED(f"{result.unsolved} UNSOLVED"), f"; else {limited_by}")
        loading = result.max_loading if result.worst_branch else None
        yield SummaryRow(
            "worst", "max_loading", loading, percent, limited_by, MORE_IS_WORSE, WHOLE_RESULT, exact=True
        )

    def widgets(self) -> Iterable[Widget]:
        self._summary, self._outages = Paragraphs(), outage_table("Outages", lambda: self.view)
        self._outages.id, self._outages.empty = "outages", "no outage causes new trouble"
        columns = [
            Column(""),
            Column("after", "after", str),
            Column("before", "before", str),
            Column("", "kind"),
        ]
        self._violations = Table("After", columns, tone=lambda _, row: row.tone, id="violations")
        yield self._summary
        yield Container(self._outages, self._violations)

    def show_result(self) -> None:
        result: Contingencies = self.result
        self._summary.show([_summary(result)])
        events = result.worst(result.count)
        self._outages.show(
            {name: event for name, event in events if not (self._only_trouble and event.secure)},
            "Outages with new trouble" if self._only_trouble else "Outages",
        )
        self._show_violations()

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._outages and isinstance(self.result, Contingencies):
            self._show_violations()

    def action_only_trouble(self) -> None:
        self._only_trouble = not self._only_trouble
        self.present(self.view)

    def _show_violations(self) -> None:
        name, event, table = self._outages.key, self._outages.record, self._violations
        rows = _violations(event, self.result) if event else {}
        unlisted = event.new_violations + event.standing_violations if event else 0
        unlisted -= sum(what.startswith(("branch", "bus", "supply")) for what in rows)
        table.empty = "no new violation" if event else "no outage is chosen"
        table.note = Tone.QUIET(f"{unlisted} more, not listed" if unlisted > 0 else "")
        table.show(rows, f"After {name}" if name else "After")


def _summary(result: Contingencies) -> Text:
    standing = len(result.standing_overloads) + len(result.standing_voltages)
    return Text.assemble(
        f" {result.count} outages: ",
        Tone.FAILED.marked(f"{result.unsolved} unsolved") if result.unsolved else "all solved",
        f", {result.violating} with new violations, {result.islanded} islanding",
        f"; {standing} standing" if standing else "",
    )


def _violations(event: Contingency, result: Contingencies) -> dict[str, ViolationRow]:
    if event.status == "unsolved":
        return {"power flow": ViolationRow("none", "solved", "NO SOLUTION: likely a collapse", Tone.FAILED)}
    rows = {
        f"branch {branch}": ViolationRow(percent(loading), "within", "NEW overload", Tone.ALARM)
        for branch, loading in event.new_overloads.items()
    }
    if event.lost_load_mw > 0:
        rows["load"] = ViolationRow(mw(event.lost_load_mw), "served", "NEW: cut off", Tone.WARNING)
    if event.beyond_capacity_mw >= 1:
        rows["supply"] = ViolationRow(
            mw(event.beyond_capacity_mw), "", "beyond the reference's Pmax", Tone.WARNING
        )
    for bus, vm in event.new_voltages.items():
        rows[f"bus {bus}"] = ViolationRow(pu(vm), "within", "NEW voltage", Tone.WARNING)
    for kind, after, before, show in (
        ("branch", event.standing_overloads, result.standing_overloads, percent),
        ("bus", event.standing_voltages, result.standing_voltages, pu),
    ):
        for label, value in after.items():
            rows[f"{kind} {label}"] = ViolationRow(
                show(value), show(before.get(label)), "standing, worse", Tone.PLAIN
            )
    return rows
