"""Sections: the risk on each, the events and components behind it, and the screening diagram."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache

from textual.widget import Widget

from ...metrics.cts.annual import PRESENT, AnnualRanking, annual_ranking, levels_of
from ...metrics.cts.pictures import ScreeningDiagram
from ...metrics.cts.result import Cts, Level, SectionEvent, SectionRisk
from ...metrics.labels import Labels
from ...metrics.outage_names import component_names, components_in
from ...monitor.dashboard_jobs import screening_diagrams
from ..number_format import assumed_mark, duration, fixed, mw, percent, significant
from ..pane import MetricPane, ScreenKey
from ..summary import MORE_IS_WORSE, SummaryRow
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.outage_table import trip_changes
from ..widgets.panel import PanelGrid
from ..widgets.plot import Plot
from ..widgets.table import Column, Table, label_column
from ..worker import Answer
from .sections_charts import screening_chart

_MANY_SAMPLES, _REREAD_SECONDS = 2000, 300
_MOST_OF_A_YEAR_HOURS = 8000
_ANNUAL = "year"
_MUCH_THE_SAME = 0.05  # of the limit
_KINDS = {"risk": "overload", "total": "TOTAL", "unsolved": "NO SOLUTION"}


class SectionsPane(MetricPane):
    METRIC = "cts"
    KEYS = (
        ScreenKey("e load level", {"e": "level"}),
        ScreenKey("n all pairs", {"n": "every_pair"}),
        ScreenKey("p more"),
        ScreenKey("t trip"),
    )
    HELP_TEXT = """\
A section is a set of branches across a bottleneck. N-1 and N-2 are its highest loading after any one outage, and \
after any two. An event that takes it past its limit has a risk: the share of the year that the event lasts, times \
the square of the loading. A TOTAL outage leaves no member in service; it has no risk figure, and is ranked by how \
often it happens. An event with NO SOLUTION counts at its DC loading.

Components gives each one's risk, summed over its events, at each of the study's load levels: ×0.9 is nine tenths \
of the present load. "year" weights those by how long the load has stayed nearest each level in this history. It is \
only as good as the history is long, and as the levels span it.

The diagram has a mark for each event: how often it happens, against the loading that it leaves. Those high up and \
right of the limit matter most. Pairs that were screened as harmless are not drawn. Tab to it, and the arrows name \
the nearest event.

A pair that does much the same as one of its outages alone is hidden, though it is in the risk; n shows those too. \
e turns the events and the diagram to the next load level. t takes the event under the cursor as a what-if."""
    DEFAULT_CSS = """
    SectionsPane PanelGrid.-whole { grid-size: 2 2; grid-rows: 1fr; grid-gutter: 0 1; }
    SectionsPane PanelGrid.-whole > Plot { row-span: 2; }
    """
    _every_pair = False
    _level_steps = 0  # how many load levels on from the present one
    _loads: list[tuple[datetime, float]] = []
    _loads_read = -math.inf

    @staticmethod
    def summary_rows(result: Cts, labels: Labels) -> Iterator[SummaryRow]:
        for name, section in result.sections.items():
            causes = [f"after {labels.outage_in_full(section.worst_event)}"] if section.worst_event else []
            if section.severed_by:
                causes.append(f"losing {labels.outage_in_full(section.severed_by)} would open it")
            # After an outage the emergency ratings hold, so the figure can be the lower of the two.
            basis = " of its normal limit" if section.loading > section.max_loading else ""
            causes.append(f"now {percent(section.loading)}{basis}")
            causes.append(f"risk {assumed_mark(result.assumed)}{significant(section.risk)}")
            path = f"sections/{name}"
            yield SummaryRow(
                name,
                f"{path}/max_loading",
                section.max_loading,
                percent,
                "; ".join(causes),
                MORE_IS_WORSE,
                alarm_paths=(path,),
                exact=not section.assumed,
                droppable=True,
            )

    def widgets(self) -> Iterable[Widget]:
        def trip(event: str, _: object) -> list[str]:
            return trip_changes(event, self.view)

        def section_tone(name: str, section: SectionRisk) -> Tone:
            return _section_tone(section, self.view.tone(f"cts/sections/{name}"))

        self._sections = Table("Sections", [], tone=section_tone)
        self._events = Table("Events", [], tone=self._event_tone, trip=trip)
        self._components = Table("Components", [], trip=trip, empty="no component adds any risk")
        self._diagram = Plot("Screening")
        yield self._sections
        yield PanelGrid(self._events, self._diagram, self._components, least_width=52)

    def show_result(self) -> None:
        result: Cts = self.result
        self._listed = set(component_names(self.view.study.settings, self.view.network.outage_list))
        self._sections.styles.height = 2 + min(len(result.sections), max(3, self.screen.size.height // 5))
        self._sections.note = Tone.QUIET(
            f"{result.pairs_solved:,} of {result.pairs:,} pairs solved" if result.pairs else ""
        )
        self._sections.columns = _section_columns(self._labels, bool(result.assumed))
        self._events.columns = _event_columns(self._labels, bool(result.assumed))
        self._sections.show(result.sections)
        self._show_section()

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._sections:
            self.present(self.view)

    def action_level(self) -> None:
        if isinstance(self.result, Cts) and not self.view.study.settings.cts.levels:
            self.state.flash("The study has no other load level: give `levels` under [cts].")
        self._level_steps += 1
        self.present(self.view)

    def action_every_pair(self) -> None:
        self._every_pair = not self._every_pair
        self.present(self.view)

    def _show_section(self) -> None:
        result: Cts = self.result
        name = self._sections.key or next(iter(result.sections))
        levels = levels_of(result, name)
        scales = list(levels)
        scale = scales[(scales.index(PRESENT) + self._level_steps) % len(scales)]
        level, where = levels[scale], name if scale == PRESENT else f"{name} at ×{scale}"
        unsolved = math.isnan(level.risk)
        self._events.empty = "NO SOLUTION at this load level" if unsolved else "no event overloads it"
        events = level.events if self._every_pair else _without_repeats(level.events, self._components_in)
        notes = [f"{mw(level.load_mw)}, risk {significant(level.risk)}"] if scale != PRESENT else []
        if len(events) < len(level.events):
            notes.append(f"n: {len(level.events) - len(events)} more")
        self._events.note = Tone.QUIET("; ".join(notes))
        self._events.show(events, f"Events: {where}")

        annual = annual_ranking(result, name, self._load_samples()) if len(levels) > 1 else None
        self._components.columns = _component_columns(
            self._labels, tuple(scales), bool(annual), bool(result.assumed)
        )
        self._components.note = _annual_note(annual) if annual else ""
        self._components.show(_component_rows(levels, annual, scale), "Components")

        def draw(answer: Answer[dict[str, ScreeningDiagram]]) -> None:
            diagram = answer.value.get(name) if answer.value else None
            chart = (
                answer.placeholder
                if not diagram
                else screening_chart(diagram, self.view.labels)
                if diagram.names
                else "no events"
            )
            left_out = Tone.QUIET(
                f"{diagram.left_out:,} pairs not drawn" if diagram and diagram.left_out else ""
            )
            self._diagram.show(chart, "Screening" + where.removeprefix(name), answer.note or left_out)

        self.jobs.ask("diagram", draw, screening_diagrams, level=float(scale))

    def _load_samples(self) -> list[tuple[datetime, float]]:
        """A long history is slow to read, and one more snapshot hardly moves its shares."""
        if len(self._loads) < _MANY_SAMPLES or time.monotonic() > self._loads_read + _REREAD_SECONDS:
            self._loads, self._loads_read = self.view.history.samples("powerflow/load_mw"), time.monotonic()
        return self._loads

    def _event_tone(self, name: str, event: SectionEvent) -> Tone:
        if event.kind == "unsolved":
            return Tone.FAILED
        return Tone.ALARM if len(self._components_in(name)) == 1 else Tone.PLAIN  # it breaks N-1

    def _labels(self) -> Labels:
        return self.view.labels

    def _components_in(self, event: str) -> list[str]:
        return components_in(event, self._listed)


def _annual_note(annual: AnnualRanking) -> Line:
    if annual.uncovered:
        return Tone.WARNING.marked(f"year understated: {percent(annual.uncovered)} of hours above all levels")
    covered = f"year from {duration(3600 * annual.hours)}"
    return Tone.ASSUMED.marked(covered) if annual.hours < _MOST_OF_A_YEAR_HOURS else Tone.QUIET(covered)


def _level_title(scale: str) -> str:
    return "now" if scale == PRESENT else f"×{scale}"


def _risk_column(title: str, value: str, assumed: bool, drop_order: int = 0) -> Column:
    """`value` names an attribute of the record, or a key where the record is a dict."""
    return Column(
        assumed_mark(assumed) + title,
        lambda _, record: record[value] if isinstance(record, dict) else getattr(record, value),
        significant,
        7,
        drop_order,
    )


# A table knows a column by its identity, so each list of columns is made only once.
@cache
def _section_columns(labels: Callable[[], Labels], assumed: bool) -> list[Column]:
    return [
        Column("section", lambda name, section: assumed_mark(section.assumed) + name),
        Column("MW", "flow_mw", lambda flow: fixed(flow, 0), 5, drop_order=1),
        Column("limit", "limit_mw", _limit, 5, drop_order=2),
        Column("now", "loading", percent, 5),
        Column("N-1", _after_one, lambda loading: "TOTAL" if math.isinf(loading) else percent(loading), 5),
        Column(
            "after",
            lambda _, section: labels().outage_in_full(section.severed_by or section.worst_event or ""),
            width=5,
            holds_labels=True,
        ),
        Column("N-2", "pair_max_loading", percent, 5, drop_order=3),
        Column(
            "after",
            lambda _, section: labels().outage(section.worst_pair or ""),
            width=5,
            drop_order=5,
            holds_labels=True,
        ),
        _risk_column("risk", "risk", assumed),
        Column("over", "risk_outages", str, 4, drop_order=4),
        Column("total", "total_outages", str, 5, drop_order=4),
        Column("unsolved", "unsolved", str),
    ]


@cache
def _event_columns(labels: Callable[[], Labels], assumed: bool) -> list[Column]:
    return [
        label_column("event", lambda name: labels().outage(name)),
        Column("", lambda _, event: _KINDS[event.kind]),
        Column("loading", "loading", lambda loading: "-" if math.isnan(loading) else percent(loading), 7),
        Column(assumed_mark(assumed) + "a year", "rate_per_year", significant, 7, drop_order=1),
        Column("hours", "hours", significant, 5, drop_order=2),
        Column(
            assumed_mark(assumed) + "risk",
            "risk",
            lambda risk: "-" if math.isnan(risk) else significant(risk),
            7,
        ),
        Column("", lambda name, _: labels().trips(name), width=0, drop_order=1),
    ]


@cache
def _component_columns(
    labels: Callable[[], Labels], scales: tuple[str, ...], annual: bool, assumed: bool
) -> list[Column]:
    by_level = (_risk_column(_level_title(scale), scale, assumed, int(scale != PRESENT)) for scale in scales)
    return [
        label_column("component", lambda name: labels().outage_in_full(name)),
        *by_level,
        *([_risk_column(_ANNUAL, _ANNUAL, assumed)] if annual else []),
    ]


def _component_rows(
    levels: Mapping[str, Level], annual: AnnualRanking | None, by: str
) -> dict[str, dict[str, float]]:
    """The components that carry any risk, ranked by one level's. A level with no solution has no figures."""
    risks = {scale: level.components for scale, level in levels.items()} | (
        {_ANNUAL: annual.components} if annual else {}
    )
    absent = {scale: math.nan for scale, level in levels.items() if math.isnan(level.risk)}
    names = dict.fromkeys(name for scale in (by, *risks) for name, risk in risks[scale].items() if risk > 0)
    return {
        name: {scale: of.get(name, absent.get(scale, 0.0)) for scale, of in risks.items()} for name in names
    }


def _section_tone(section: SectionRisk, alarmed: Tone) -> Tone:
    if alarmed is not Tone.PLAIN:
        return alarmed
    return Tone.WARNING if _after_one("", section) >= 1 or not 0 < section.limit_mw < math.inf else Tone.PLAIN


def _without_repeats(
    events: Mapping[str, SectionEvent], components_in: Callable[[str], Sequence[str]]
) -> dict[str, SectionEvent]:
    """Without the pairs that come to much the same as one of their two outages does alone."""

    def repeats(pair: SectionEvent, single: SectionEvent | None) -> bool:
        return bool(
            single and single.kind == pair.kind and not pair.loading > single.loading + _MUCH_THE_SAME
        )

    return {
        name: event
        for name, event in events.items()
        if not any(repeats(event, events.get(each)) for each in components_in(name) if each != name)
    }


def _after_one(_: str, section: SectionRisk) -> float:
    return math.inf if section.severed_by else section.max_loading


def _limit(limit_mw: float) -> str:
    return "open" if limit_mw == 0 else fixed(limit_mw, 0) if math.isfinite(limit_mw) else "none"
