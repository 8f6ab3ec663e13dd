"""Transfer: each capability split into its margins, what limits it, and what makes it uncertain."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from textual.widget import Widget

from ...grid.arrays import Floats
from ...metrics.labels import Labels
from ...metrics.trm.result import TransferMargin, Trm
from ...monitor.dashboard_jobs import capability_distribution
from ..number_format import fixed, known, mw, percent, significant
from ..pane import MetricPane
from ..plots.axis import Axis
from ..plots.chart import Chart
from ..plots.inline import bar, split_bar
from ..summary import LESS_IS_WORSE, SummaryRow
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.margin_tables import SENSITIVITY_COLUMNS, key_unit, limit_tone, outage_changes, strongest
from ..widgets.panel import PanelGrid, TextPanel
from ..widgets.plot import Plot
from ..widgets.table import Column, Table
from ..worker import Answer

_MOST_ROWS = 6


class TransferPane(MetricPane):
    METRIC = "trm"
    HELP_TEXT = """\
Capability is the MW that can be added from a transfer's source to its sink before the first limit, in the intact \
grid and after each contingency that the study lists for it.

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
                f"{transfer.limit}, TRM {mw(transfer.trm_mw)}",
                LESS_IS_WORSE,
                alarm_paths=(path,),
                droppable=True,
            )

    def widgets(self) -> Iterable[Widget]:
        self._transfers = Table("Transfers", _TRANSFER_COLUMNS, tone=self._tone, trip=self._trip_binding)
        self._split, self._distribution = TextPanel(), Plot("Distribution")
        columns = (
            *_PARAMETER_COLUMNS,
            Column(
                "",
                lambda key, _: "exact" if key in self._transfers.record.resolved else "",
                width=0,
                drop_order=1,
            ),
        )
        self._parameters = Table("Uncertainties", columns, empty="none moves this capability")
        self._sensitivities = Table("What moves it", SENSITIVITY_COLUMNS, empty="nothing moves it")
        self._outages = Table(
            "Contingencies",
            (Column("outage", width=14), Column("capability", lambda _, value: value, mw, 10)),
            trip=lambda name, _: outage_changes(name, self.view.study),
            empty="none is listed, or none comes near",
        )
        self._split.styles.height = 3
        yield self._transfers
        yield self._split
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
        if name is None:
            self._split.show([], "No transfer is chosen")
            self._distribution.show("")
            for table in self._parameters, self._sensitivities, self._outages:
                table.show({})
            return
        passed = f"{transfer.passed_over} limits passed: barely pushed" if transfer.passed_over else ""
        self._split.note = Tone.QUIET(passed)
        self._split.show(lambda width: _split(transfer, result.probability, width), _cause(name, transfer))
        self._parameters.show(transfer.parameters)
        self._sensitivities.show(strongest(transfer.sensitivities))
        counts = f"{transfer.confirmed} in AC, {transfer.screened_out} screened out"
        self._outages.note = Tone.QUIET(counts if transfer.screened_out else "")
        self._outages.show(transfer.contingencies)

        def draw_distribution(answer: Answer[tuple[Floats, Floats]]) -> None:
            chart = (
                answer.placeholder if answer.value is None else _distribution_chart(answer.value, transfer)
            )
            self._distribution.show(chart, note=answer.note)

        self.jobs.ask("distribution", draw_distribution, capability_distribution, transfer=name)

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._transfers:
            self.present(self.view)

    def _tone(self, name: str, transfer: TransferMargin) -> Tone:
        return limit_tone(transfer.limit, self.view.tone(f"trm/transfers/{name}"))

    def _trip_binding(self, _: str, transfer: TransferMargin) -> list[str]:
        limit = transfer.limit
        return outage_changes(
            limit.contingency or (limit.element if limit.kind == "thermal" else None), self.view.study
        )


_TRANSFER_COLUMNS = (
    Column("transfer"),
    Column("ATC", "atc_mw", mw),
    Column("capability", "capability_mw", mw),
    Column("TRM", "trm_mw", mw, drop_order=1),
    Column("CBM", "cbm_mw", mw, drop_order=3),
    Column("sigma", "sigma_mw", mw, drop_order=4),
    Column("intact", "intact_mw", mw, drop_order=5),
    Column("limited by", lambda _, transfer: str(transfer.limit)),
)
_PARAMETER_COLUMNS = (
    Column("key"),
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


def _cause(name: str, transfer: TransferMargin) -> str:
    if not known(transfer.capability_mw):
        return f"{name}: no limit"
    return f"{name}: {mw(transfer.capability_mw)}, limited by {transfer.limit}"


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
