"""Transfer: each capability split into its margins, what limits it, and what makes it uncertain."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from textual.widget import Widget

from ...errors import InputError
from ...grid.arrays import Floats
from ...metrics.labels import Labels
from ...metrics.limit import Limit
from ...metrics.trm.result import Blockage, SetAside, TransferMargin, Trm
from ...monitor.dashboard_jobs import capability_distribution
from ..number_format import fixed, known, mw, percent, pu, significant
from ..pane import MetricPane
from ..plots.axis import Axis
from ..plots.chart import Chart
from ..plots.inline import bar, split_bar
from ..summary import LESS_IS_WORSE, SummaryRow
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.margin_tables import key_unit, limit_tone, sensitivity_table, strongest
from ..widgets.outage_table import trip_changes
from ..widgets.panel import PanelGrid, TextPanel
from ..widgets.plot import Plot
from ..widgets.table import Column, Table, label_column
from ..worker import Answer

_MOST_ROWS = 6


class TransferPane(MetricPane):
    METRIC = "trm"
    HELP_TEXT = """\
Capability is the MW that can be added from a transfer's source to its sink before the first limit, in the intact \
grid and after each of its contingencies. "intact" is the figure with no outage.

Where the contingencies are all the single outages, only what the transfer makes worse can end it. Other trouble is \
listed under "Set aside": it is real, but less transfer would hardly help. A capability of 0 says how far over its \
limit is already, and how hard the transfer pushes it.

Loads and other inputs are uncertain, so the capability is too. The reliability margin, TRM, is held back so that \
the rest is there with the study's probability. The capacity benefit margin, CBM, is a fixed amount from the study. \
What is left is the available transfer capability, ATC.

The uncertainties are ranked by their share of the variance. "halving frees" is the TRM that would be released if \
that one were known twice as well, or if that outage were half as likely. Those marked "exact" are re-solved rather \
than taken as normal and linear.

The sensitivities say how far the capability moves for one more unit of a key. They hold for small moves, while the \
same limit binds: try a large one as a what-if. The arrows choose a transfer."""
    DEFAULT_CSS = """
    TransferPane PanelGrid.-whole { grid-size: 2 2; grid-rows: 1fr; }
    """

    @staticmethod
    def summary_rows(result: Trm, labels: Labels) -> Iterator[SummaryRow]:
        for name, transfer in result.transfers.items():
            path = f"transfers/{name}"
            yield SummaryRow(
                name,
                f"{path}/atc_mw",
                transfer.atc_mw,
                mw,
                _briefly(transfer, labels),
                LESS_IS_WORSE,
                alarm_paths=(path,),
                droppable=True,
            )

    def widgets(self) -> Iterable[Widget]:
        limited_by = Column("limited by", lambda _, transfer: transfer.limit.in_words(self.view.labels))
        self._transfers = Table(
            "Transfers", (*_TRANSFER_COLUMNS, limited_by), tone=self._tone, trip=self._trip_binding
        )
        self._set_aside = Table(
            "Set aside: trouble that is not this transfer's doing",
            _SET_ASIDE_COLUMNS,
            tone=lambda *_: Tone.WARNING,
            trip=self._trip_binding,
        )
        self._split, self._distribution = TextPanel(), Plot("Distribution")
        columns = (
            label_column("key", lambda key: self.view.labels.key(key)),
            *_PARAMETER_COLUMNS,
            Column(
                "",
                lambda key, _: "exact" if key in self._transfers.record.resolved else "",
                width=0,
                drop_order=1,
            ),
        )
        self._parameters = Table("Uncertainties", columns, empty="none moves this capability")
        self._sensitivities = sensitivity_table(lambda: self.view)
        self._outages = Table(
            "Contingencies",
            (
                label_column("outage", lambda name: self.view.labels.outage_in_full(name), 14),
                Column("capability", lambda _, value: value, mw, 10),
            ),
            trip=lambda name, _: trip_changes(name, self.view),
        )
        self._split.styles.height = 3
        self._set_aside.styles.max_height = "25%"
        yield self._transfers
        yield self._split
        yield self._set_aside
        yield PanelGrid(
            self._parameters, self._distribution, self._sensitivities, self._outages, least_width=40
        )

    def show_result(self) -> None:
        result: Trm = self.result
        self._transfers.styles.height = 2 + min(
            len(result.transfers), _MOST_ROWS if self.size.height > 30 else 3
        )
        self._transfers.note = Tone.ASSUMED.marked("assumed") if result.assumed else ""
        self._transfers.show(result.transfers)
        name, transfer = self._transfers.key, self._transfers.record
        self._show_set_aside(transfer.set_aside if transfer else ())
        if name is None:
            self._split.show([], "No transfer is chosen")
            self._distribution.show("")
            for table in self._parameters, self._sensitivities, self._outages:
                table.show({})
            return
        self._split.note = Tone.QUIET(_note(transfer))
        self._split.show(
            _why_zero(transfer.blocked, transfer.limit, self.view.labels)
            if transfer.blocked
            else lambda width: _split(transfer, result.probability, width),
            _title(name, transfer, self.view.labels),
        )
        self._parameters.show(transfer.parameters)
        self._sensitivities.show(strongest(transfer.sensitivities))
        counts = f"{transfer.confirmed} in AC, {transfer.screened_out} screened out"
        self._outages.note = Tone.QUIET(counts if transfer.screened_out and transfer.intact_mw else "")
        self._outages.empty = (
            "none is listed, or none comes near"
            if transfer.intact_mw
            else "not traced: it is 0 with no outage"
        )
        self._outages.show(transfer.contingencies)

        def draw_distribution(answer: Answer[tuple[Floats, Floats]]) -> None:
            chart = (
                answer.placeholder if answer.value is None else _distribution_chart(answer.value, transfer)
            )
            self._distribution.show(chart, note=answer.note)

        self.jobs.ask("distribution", draw_distribution, capability_distribution, transfer=name)

    def _show_set_aside(self, set_aside: tuple[SetAside, ...]) -> None:
        self._set_aside.display = bool(set_aside)
        self._set_aside.styles.height = 2 + min(len(set_aside), _MOST_ROWS)
        self._set_aside.show({each.limit.in_words(self.view.labels): each for each in set_aside})

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._transfers:
            self.present(self.view)

    def _tone(self, name: str, transfer: TransferMargin) -> Tone:
        return limit_tone(transfer.limit, self.view.tone(f"trm/transfers/{name}"))

    def _trip_binding(self, _: str, row: TransferMargin | SetAside) -> list[str]:
        limit = row.limit
        outage = limit.contingency or (limit.element if limit.kind == "thermal" else None)
        if outage is None:
            raise InputError("no branch or contingency limits this row")
        return trip_changes(outage, self.view)


_TRANSFER_COLUMNS = (
    Column("transfer"),
    Column("ATC", "atc_mw", mw),
    Column("capability", "capability_mw", mw),
    Column("intact", "intact_mw", mw),
    Column("TRM", "trm_mw", mw, drop_order=1),
    Column("CBM", "cbm_mw", mw, drop_order=3),
    Column("sigma", "sigma_mw", mw, drop_order=4),
)
_SET_ASIDE_COLUMNS = (
    Column("limit, and its worst outage"),
    Column("at", lambda _, row: _reading(row), width=9),
    Column("outages", lambda _, row: row.outages, lambda count: str(count or "intact"), 7, drop_order=1),
)
_PARAMETER_COLUMNS = (
    Column("share", "variance_share", percent, 6),
    Column("", "variance_share", bar, 10, drop_order=3),
    Column("sigma", lambda key, part: significant(part.sigma, key_unit(key)), drop_order=2),
    Column("halving frees", "freed_mw", lambda value: fixed(value, 1, "MW")),
)


def _split(transfer: TransferMargin, probability: float, width: int) -> list[Line]:
    whole_mw = transfer.capability_mw
    trm_mw = min(transfer.trm_mw, whole_mw)
    parts = (transfer.atc_mw, "█"), (trm_mw, "▒"), (min(transfer.cbm_mw, whole_mw - trm_mw), "░")
    sums = f"█ ATC {mw(transfer.atc_mw)}   ▒ TRM {mw(transfer.trm_mw)} for {100 * probability:g} %   ░ CBM {mw(transfer.cbm_mw)}"
    return [" " + split_bar(parts, width - 2), " " + sums]


def _why_zero(blocked: Blockage, limit: Limit, labels: Labels) -> list[Line]:
    """In place of the split, of which there is nothing to draw."""
    weakest = f", at {labels.element(limit.element)}" if limit.kind == "unsolved" and limit.element else ""
    return [f" {limit.in_words(labels)}{weakest}", f" {blocked.in_words(limit.kind)}"]


def _note(transfer: TransferMargin) -> str:
    if transfer.blocked and transfer.blocked.relief_mw:
        return f"{mw(transfer.blocked.relief_mw)} the other way clears it"
    passed = transfer.passed_over and not transfer.set_aside
    return f"{transfer.passed_over} over a limit, but hardly moved" if passed else ""


def _title(name: str, transfer: TransferMargin, labels: Labels) -> str:
    if not known(transfer.capability_mw):
        return f"{name}: no limit"
    if transfer.blocked:
        return f"{name}: why it is 0"
    return f"{name}: {mw(transfer.capability_mw)}, limited by {transfer.limit.in_words(labels)}"


def _briefly(transfer: TransferMargin, labels: Labels) -> str:
    """Beside the ATC."""
    intact = f"intact {mw(transfer.intact_mw)}; " if transfer.limit.contingency else ""
    cause, capability = transfer.cause(labels), f"capability {mw(transfer.capability_mw)}"
    held_back = f"TRM {mw(transfer.trm_mw)}" + (f" and CBM {mw(transfer.cbm_mw)}" if transfer.cbm_mw else "")
    if not transfer.capability_mw:
        return intact + cause
    if not transfer.atc_mw:
        return f"{intact}{capability} is under {held_back}; {cause}"
    return f"{intact}{cause}; {capability} less {held_back}"


def _reading(row: SetAside) -> str:
    if row.value is None:
        return ""
    return {"thermal": percent, "collapse": mw}.get(row.limit.kind, pu)(row.value)


def _distribution_chart(cdf: tuple[Floats, Floats], transfer: TransferMargin) -> Chart:
    """Each column is as high as the probability that it holds, so a lone outcome shows however narrow it is."""
    (capability_mw, below), firm_mw = cdf, transfer.capability_mw - transfer.trm_mw

    def under(x: Floats) -> Floats:
        return np.interp(x, capability_mw, below)

    def filled(x: Floats, y: Floats) -> np.ndarray:
        half = (x[0, 1] - x[0, 0]) / 2
        held = under(x + half) - under(x - half)
        return (held / held.max() >= y) | ((y == y.min()) & (held > 2e-3))

    chart = Chart(
        Axis("capability (MW)", float(capability_mw[0]), float(capability_mw[-1])),
        Axis("likelihood", 0.0, 1.0, own_ticks=lambda _: []),
        lambda x, _: f"{percent(float(under(np.array(x))))} under {mw(x)}",
    )
    chart.shade(lambda x, y: filled(x, y) & (x >= firm_mw), ":")
    chart.shade(lambda x, y: filled(x, y) & (x < firm_mw), "#", "short", Tone.PLAIN)
    chart.vertical(transfer.capability_mw, "now", Tone.STRONG)
    if math.isfinite(firm_mw):
        chart.vertical(firm_mw, "less TRM", Tone.STRONG, "[")
    return chart
