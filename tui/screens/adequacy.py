"""Adequacy: the risk against load, the areas, and the branches with their flows and shedding tables."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rich.text import Text
from textual.containers import Horizontal
from textual.widget import Widget

from ...metrics.adequacy.pictures import BranchFlows, RiskCurves
from ...metrics.adequacy.result import NEGLIGIBLE, Adequacy, BranchRisk, Shortfall, Standing
from ...metrics.labels import Labels
from ...monitor.dashboard_jobs import adequacy_curves, branch_flows
from ..number_format import assumed_mark, fixed, mw, percent, probability, significant
from ..pane import MetricPane, ScreenKey
from ..summary import MORE_IS_WORSE, WHOLE_RESULT, SummaryRow
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.outage_table import trip_changes
from ..widgets.panel import PanelGrid
from ..widgets.paragraphs import Paragraphs
from ..widgets.plot import Plot
from ..widgets.table import Column, Table, label_column
from ..worker import Answer
from .adequacy_charts import MEASURES, direction, flow_chart, risk_chart


def _energy(mwh: float, unit: str = "") -> str:
    return f"< {significant(NEGLIGIBLE, unit)}" if mwh < NEGLIGIBLE else significant(mwh, unit)


_AREA_COLUMNS = [
    Column("area", width=4),
    Column("LOLP", "lolp", probability),
    Column("EUE MWh", "eue_mwh", _energy),
    Column("load MW", "load_mw", lambda value: fixed(value, 0), drop_order=1),
]
_BRANCH_COLUMNS = [
    Column("sheds MWh", "eue_mwh", lambda value: _energy(value) if value else "-"),
    Column("P(overload)", "overload_probability", probability),
    Column("highest", "max_loading", percent, 7),
]
_SHEDDING_COLUMNS = [
    Column("turn down", lambda _, row: f"bus {row.unit_bus}"),
    Column("shed at", lambda _, row: f"bus {row.load_bus}", width=7),
    Column("area", "area", width=4, drop_order=2),
    Column("MW off/MW", "factor", lambda value: fixed(value, 2)),
    Column("up to MW", "shed_mw", lambda value: fixed(value, 0), drop_order=1),
]
_CAUSE_COLUMNS = [
    Column("cause", "label", holds_labels=True),
    Column("state", "state", drop_order=1),
    Column("MWh", "mwh", lambda value: _energy(value) if value else "-"),
]


class _Cause(NamedTuple):
    """Of unserved energy: a standing overload, a bus that is short already, or a listed outage."""

    label: str
    state: str
    mwh: float
    standing: bool = True


class AdequacyPane(MetricPane):
    METRIC = "adequacy"
    KEYS = (
        ScreenKey("y LOLP/EUE", {"y": "measure"}),
        ScreenKey("x area", {"x": "area"}),
        ScreenKey("p more"),
        ScreenKey("t trip"),
    )
    HELP_TEXT = """\
LOLP is the chance that some load cannot be served, because running units fail or because the network cannot \
carry their power. EUE is the energy expected to go unserved in one hour. With a lead time, both are for that \
many hours from now, if the load stays as it is and no other unit is started; without one, units are out as \
often as they are in the long run.

The curves scale all loads together. The gap between them is the transmission share. y turns between LOLP and \
EUE, x adds an area, and Tab then the arrows read any point. A shortage of generation is shared among the areas \
by their load; shedding for a branch falls where it helps that branch most.

"sheds" is the part of the EUE that a branch's rating causes at the present load, after the best redispatch. \
"P(overload)", "highest" and the flow curves are at full capacity: every available unit at its maximum, and the \
load scaled up to match. They show where the network would bind in a shortage, and are not present flows.

The shedding table belongs to the branch under the cursor: which units to turn down and which load to shed with \
them, the most effective pair first. The last table lists what is overloaded or short already, and then the \
study's components, by the EUE that the chance of each one's failure adds.

Load is "short already" where it has no supply, or where no dispatch of the running units can reach it within the \
ratings. Unless the study says otherwise, LOLP and EUE are what failures would add to that.

Flows are DC: voltages and reactive power are not counted."""
    DEFAULT_CSS = """
    AdequacyPane PanelGrid.-whole { grid-size: 2 2; grid-rows: 3fr 1fr; }
    """
    _measure = "lolp"
    _area: str | None = None

    @staticmethod
    def summary_rows(result: Adequacy, labels: Labels) -> Iterator[SummaryRow]:
        standing, causes = result.standing, [f"reserve {mw(result.reserve_mw)}"]
        if result.composite.lolp < NEGLIGIBLE and result.units_covered:
            causes[0] += f" {_cover(result.units_covered)}"
        elif result.worst_area and len(result.areas) > 1:
            causes.append(f"area {result.worst_area}")
        if result.worst_branch:
            causes.append(f"branch {labels.branch(result.worst_branch)}")
            if standing and result.worst_branch in standing.branches:
                causes[-1] += ", overloaded now"
        label = f"LOLP in {result.lead_hours:g} h" if result.lead_hours else "LOLP"
        yield SummaryRow(
            label,
            "composite/lolp",
            result.composite.lolp,
            probability,
            ", ".join(causes),
            MORE_IS_WORSE,
            WHOLE_RESULT,
        )
        if standing and standing.load_mw:
            yield SummaryRow(
                "short already",
                "standing/load_mw",
                standing.load_mw,
                mw,
                f"{_standing_causes(standing, labels)}; {'in' if standing.in_composite else 'not in'} the LOLP",
                MORE_IS_WORSE,
                ("standing",),
                exact=True,
                own_tone=Tone.WARNING,
            )

    def widgets(self) -> Iterable[Widget]:
        self._summary, self._curves, self._flows = Paragraphs(), Plot("Risk against load"), Plot("Flow")
        self._branches = Table(
            "Branches",
            [label_column("branch", lambda key: self.view.labels.branch(key), 6), *_BRANCH_COLUMNS],
            tone=_branch_tone,
            trip=lambda key, _: [f"branch.{key}.status=0"],
            empty="no branch in service has a rating",
        )
        self._branches.note = Tone.QUIET("flows at full capacity")
        self._areas = Table(
            "Areas", _AREA_COLUMNS, sort=2, tone=self._area_tone, empty="the case has no areas"
        )
        self._shedding = Table("Shedding table", _SHEDDING_COLUMNS)
        self._causes = Table(
            "Standing trouble and outages",
            _CAUSE_COLUMNS,
            tone=lambda _, cause: Tone.WARNING if cause.standing else Tone.PLAIN,
            trip=self._trips,
            empty="nothing is short or overloaded, and no listed outage adds risk",
        )
        self._branches.styles.width, self._areas.styles.width = "3fr", "2fr"
        self._branches.styles.padding = 0, 1, 0, 0
        self._lists = Horizontal(self._branches, self._areas)
        yield self._summary
        yield self._lists
        yield PanelGrid(self._curves, self._flows, self._shedding, self._causes)

    def show_result(self) -> None:
        result: Adequacy = self.result
        self._summary.show(_summary(result, self.view.labels, self.view.tone("adequacy/composite")))
        ranked = sorted(result.branches.items(), key=lambda item: _rank(item[1]), reverse=True)
        self._lists.styles.height = max(5, self.screen.size.height // 5)
        self._branches.show(dict(ranked))
        self._areas.show(result.areas)
        self._causes.show(dict(_causes(result, self.view.labels)))
        self.jobs.ask("curves", self._show_curves, adequacy_curves)
        if (branch := self._branches.key) is None:
            self._show_branch(Answer(error="no branch is chosen"))
        else:
            self.jobs.ask("branch", self._show_branch, branch_flows, branch=branch)

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._branches:
            self.present(self.view)

    def action_measure(self) -> None:
        self._measure = next(each for each in MEASURES if each != self._measure)
        self.present(self.view)

    def action_area(self) -> None:
        areas = [None, *getattr(self.result, "areas", ())]
        self._area = areas[(areas.index(self._area) + 1) % len(areas)] if self._area in areas else None
        self.present(self.view)

    def _show_curves(self, answer: Answer[RiskCurves]) -> None:
        curves, title = answer.value, f"{MEASURES[self._measure].partition(',')[0]} against load"
        chart = risk_chart(curves, self.result, self._measure, self._area) if curves else answer.placeholder
        self._curves.show(chart, title, answer.note)

    def _show_branch(self, answer: Answer[BranchFlows]) -> None:
        flows, key = answer.value, self._branches.key
        name = self.view.labels.branch(key) if key else "a branch"
        self._flows.show(
            flow_chart(flows) if flows else answer.placeholder,
            f"Flow on {name} at full capacity",
            answer.note,
        )
        self._shedding.note, self._shedding.empty = (
            answer.note,
            "no shedding unloads it" if flows else str(answer.placeholder),
        )
        rows = {str(place): row for place, row in enumerate(flows.table if flows else ())}
        self._shedding.show(rows, f"Shedding table: {direction(flows, flows.side) if flows else name}")

    def _area_tone(self, name: str, _: Shortfall) -> Tone:
        return self.view.tone(f"adequacy/areas/{name}")

    def _trips(self, name: str, _: _Cause) -> list[str]:
        return trip_changes(name, self.view)


def _rank(branch: BranchRisk) -> tuple[float, float, float]:
    return branch.eue_mwh, branch.overload_probability, branch.max_loading


def _branch_tone(_: str, branch: BranchRisk) -> Tone:
    return Tone.PLAIN if branch.eue_mwh or branch.max_loading > 1 else Tone.QUIET


def _causes(result: Adequacy, labels: Labels) -> Iterator[tuple[str, _Cause]]:
    """By the name of the outage that takes each one out."""
    if standing := result.standing:
        for key, branch in standing.branches.items():
            state = f"at {percent(branch.loading)}" if branch.loading else "at its limit"
            yield f"branch.{key}", _Cause(labels.branch(key), state, branch.shed_mw)
        for key, short_mw in standing.buses.items():
            yield f"bus.{key}", _Cause(labels.element(f"bus.{key}"), "short", short_mw)
    for name, mwh in result.components.items():
        yield name, _Cause(labels.outage_in_full(name), "may fail", mwh, standing=False)


def _standing_causes(standing: Standing, labels: Labels) -> str:
    causes = []
    if standing.overload_mw:
        causes.append(f"to relieve {labels.branch(next(iter(standing.branches), 'branches'))}")
    if standing.cut_off_mw:
        causes.append(f"{mw(standing.cut_off_mw)} cut off" if standing.overload_mw else "cut off")
    return ", ".join(causes)


def _standing_line(standing: Standing, labels: Labels) -> Text:
    parts = []
    if standing.load_mw:
        parts.append(f"{mw(standing.load_mw)} short already ({_standing_causes(standing, labels)})")
    if relieved := [labels.branch(key) for key, branch in standing.branches.items() if not branch.shed_mw]:
        parts.append(f"overloaded now: {relieved[0]}" + (" and others" if len(relieved) > 1 else ""))
    return Text.assemble(" ", Tone.WARNING("!"), f" {'; '.join(parts)}")


def _cover(units: int) -> str:
    if units > 1:
        return f"covers the {units} largest units"
    return "covers only the largest unit" if units else "is less than the largest unit"


def _balance(result: Adequacy) -> str:
    losses = " with losses" if result.losses_mw else ""
    cover = (
        "" if result.units_covered is None or result.reserve_mw < 0 else f" {_cover(result.units_covered)}"
    )
    return f"Load {mw(result.load_mw)}{losses}; reserve {mw(result.reserve_mw)}{cover}"


def _summary(result: Adequacy, labels: Labels, tone: Tone) -> list[Line]:
    about = assumed_mark(result.assumed)
    when = f"in {result.lead_hours:g} h" if result.lead_hours else "long-run"
    share = result.transmission.eue_mwh / result.composite.eue_mwh if result.transmission.eue_mwh else 0.0
    lines = [
        Text.assemble(
            f" LOLP {when} ",
            (Tone.STRONG if tone is Tone.PLAIN else tone).marked(about + probability(result.composite.lolp)),
            "   EUE ",
            Tone.STRONG(about + _energy(result.composite.eue_mwh, "MWh")),
            f", {percent(share)} of it from transmission",
        ),
        Text(f" {_balance(result)}"),
        Text(
            f" Generation alone: {about}{probability(result.generation.lolp)},"
            f" {about}{_energy(result.generation.eue_mwh, 'MWh')}"
            + (f". Off, and not counted: {mw(result.stopped_mw)}" if result.stopped_mw else "")
        ),
    ]
    if (standing := result.standing) and (standing.load_mw or standing.branches):
        lines.insert(1, _standing_line(standing, labels))
    if year := result.annual:
        lole = f"{significant(year.lole_hours, 'h')}, {significant(year.lole_days, 'days')}"
        lines.append(
            Text(
                f" Generation over the profile's {year.hours:.0f} h: LOLE {about}{lole}, EUE {about}{_energy(year.eue_mwh, 'MWh')}"
            )
        )
    return [*lines]
