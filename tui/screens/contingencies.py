"""Outages: what would happen after each, and what the one under the cursor overloads."""

import math
from collections.abc import Iterable, Iterator

from rich.text import Text
from textual.containers import Container
from textual.widget import Widget

from ...metrics.contingencies.metric import collapse_in_words
from ...metrics.contingencies.result import Contingencies
from ...metrics.labels import Labels
from ..number_format import mw, percent
from ..pane import MetricPane, ScreenKey
from ..summary import MORE_IS_WORSE, WHOLE_RESULT, SummaryRow
from ..tones import Tone
from ..widgets.limit_table import limit_columns, limit_rows, place_of
from ..widgets.outage_details import breakers_of, violations_after
from ..widgets.outage_table import causes_trouble, outage_table, trip_changes
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table


class ContingenciesPane(MetricPane):
    METRIC = "contingencies"
    KEYS = (
        ScreenKey("b by limit", {"b": "by_limit"}),
        ScreenKey("n hide, show", {"n": "other_rows"}),
        ScreenKey("t trip"),
        ScreenKey("/ find"),
        ScreenKey("s sort"),
    )
    HELP_TEXT = """\
Each line is the grid after one outage, from a full AC power flow, before anyone has acted. Loading is over the \
emergency rating. The worst come first: no solution, then violations, then lost load. Outages that are the same \
event, such as a unit and its transformer, share a line.

NO SOLUTION is a collapse, and the most severe finding here. Its MW is the load that would have to come off for the \
grid to hold. "short" is what the reference bus would have to give beyond its units' Pmax.

The second table lists what the outage under the cursor puts out of limits. NEW ones are its own doing. Standing \
ones are there already, against the same limits, and are listed only where the outage makes them worse.

b turns to the limits, and back: a line for each branch or bus in trouble, with its worst outage and how many others \
break it. Where one outage troubles several buses, the worst stands for the rest.

n hides the outages that cause no trouble, or by limit shows every bus. t takes the outage as a what-if, so that \
every screen shows the grid after it."""
    DEFAULT_CSS = """
    ContingenciesPane Container { layout: vertical; }
    ContingenciesPane #outages, ContingenciesPane #limits { height: 3fr; }
    ContingenciesPane #violations { height: 2fr; }
    .-wide ContingenciesPane Container { layout: horizontal; }
    .-wide ContingenciesPane #outages, .-wide ContingenciesPane #limits { width: 3fr; height: 1fr; padding-right: 1; }
    .-wide ContingenciesPane #violations { width: 2fr; height: 1fr; }
    """
    SCOPED_CSS = False
    _only_trouble = _by_limit = _every_bus = False

    @staticmethod
    def summary_rows(result: Contingencies, labels: Labels) -> Iterator[SummaryRow]:
        if result.unsolved:
            name, event = result.worst(1)[0]
            cause = f" after {labels.outage_in_full(name)}: {collapse_in_words(event, labels)}"
            limited_by = Text.assemble(
                Tone.FAILED(f"{result.unsolved} UNSOLVED"),
                ", the worst" if result.unsolved > 1 else "",
                cause,
            )
            yield SummaryRow(
                "collapse",
                "deficit_mw",
                result.deficit_mw,
                mw,
                limited_by,
                MORE_IS_WORSE,
                ("unsolved",),
                exact=True,
            )
        where, loading = "no rated branch is left to overload", None
        if result.worst_branch and result.worst_event:
            outage = labels.outage_in_full(result.row_of(result.worst_event))
            collapsing = result.events[result.worst_event].status == "unsolved"
            where = f"{labels.branch(result.worst_branch)} after {outage}" + (
                ", estimated at its collapse" if collapsing else ""
            )
            loading = result.max_loading
        words = f"{where}; {result.violating:,} of {result.count:,} add violations"
        yield SummaryRow(
            "worst", "max_loading", loading, percent, words, MORE_IS_WORSE, WHOLE_RESULT, exact=True
        )
        if result.lost_load_mw > 0:
            cutting = {
                name: event.lost_load_mw
                for name, event in result.events.items()
                if event.lost_load_mw > 0 and not event.same_as
            }
            more = f"; {len(cutting) - 1:,} more cut load off" if len(cutting) > 1 else ""
            words = (
                f"after {labels.outage_in_full(max(cutting, key=cutting.__getitem__))}{more}"
                if cutting
                else ""
            )
            yield SummaryRow(
                "load cut off",
                "lost_load_mw",
                result.lost_load_mw,
                mw,
                words,
                MORE_IS_WORSE,
                exact=True,
                droppable=True,
            )

    def widgets(self) -> Iterable[Widget]:
        self._summary, self._outages = Paragraphs(), outage_table("Outages", lambda: self.view)
        self._outages.id, self._outages.empty = "outages", "no outage causes trouble"
        self._limits = Table(
            "Limits",
            limit_columns(lambda: self.view.labels),
            tone=lambda _, row: row.tone,
            trip=lambda _, row: trip_changes(row.limit.worst_event, self.view),
            id="limits",
        )
        self._limits.display = False
        columns = [
            Column(""),
            Column("after", "after", str),
            Column("before", "before", str),
            Column("", "kind"),
        ]
        self._violations = Table("After", columns, tone=lambda _, row: row.tone, id="violations")
        yield self._summary
        yield Container(self._outages, self._limits, self._violations)

    def show_result(self) -> None:
        result: Contingencies = self.result
        self._summary.show([_summary(result)])
        self._outages.display, self._limits.display = not self._by_limit, self._by_limit
        if self._by_limit:
            self._show_limits()
        else:
            events = result.distinct().items()
            self._outages.show(
                {name: event for name, event in events if causes_trouble(event) or not self._only_trouble},
                "Outages that cause trouble" if self._only_trouble else "Outages",
            )
        self._show_details()

    def _show_limits(self) -> None:
        """A search goes through every bus, also those that another stands for."""
        result: Contingencies = self.result
        unrecorded = math.isnan(result.deficit_mw) and result.violating
        self._limits.empty = (
            "not recorded for this snapshot" if unrecorded else "no solved outage breaks a limit"
        )
        rows = limit_rows(result, self._every_bus or bool(self._limits.filter_text))
        self._limits.show(rows, "Emergency limits that outages break")

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is not self._violations and isinstance(self.result, Contingencies):
            if self._by_limit:
                self._show_limits()
            self._show_details()

    def action_by_limit(self) -> None:
        self._by_limit = not self._by_limit
        self.present(self.view)
        (self._limits if self._by_limit else self._outages).focus()

    def action_other_rows(self) -> None:
        if self._by_limit:
            self._every_bus = not self._every_bus
        else:
            self._only_trouble = not self._only_trouble
        self.present(self.view)

    def _show_details(self) -> None:
        table, labels, result = self._violations, self.view.labels, self.result
        key = (self._limits if self._by_limit else self._outages).key
        if not key:
            rows, unlisted, title = {}, 0, "After"
        elif self._by_limit:
            (rows, unlisted), title = (
                breakers_of(key, self._limits.record, result, labels),
                place_of(key, labels),
            )
        else:
            (rows, unlisted), title = (
                violations_after(key, result, labels),
                f"After {labels.outage_in_full(key)}",
            )
        table.empty = "no new violation" if key else "nothing is chosen"
        table.note = Tone.QUIET(f"{unlisted} more, not listed" if unlisted > 0 else "")
        table.show(rows, title)


def _summary(result: Contingencies) -> Text:
    standing = len(result.standing_overloads) + len(result.standing_voltages)
    return Text.assemble(
        f" {result.count:,} outages: ",
        Tone.FAILED.marked(f"{result.unsolved} unsolved") if result.unsolved else "all solved",
        f", {result.violating:,} add violations, {result.islanded:,} islanding",
        f"; {standing:,} standing" if standing else "",
    )
