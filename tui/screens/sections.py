"""Sections: the risk on each, the events and components behind it, and the screening diagram."""

import math
import time
from collections.abc import Iterable
from datetime import datetime

from textual.binding import Binding
from textual.widget import Widget

from ...metrics.cts.annual import PRESENT, AnnualRanking, annual_ranking, levels_of
from ...metrics.cts.result import Cts, SectionEvent, SectionRisk
from ...metrics.outage_names import components_in
from ..figures import duration, mw, percent, significant
from ..pane import MetricPane
from ..pictures import Picture
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.outage_table import trip_changes
from ..widgets.panel import Gallery
from ..widgets.plot import Plot
from ..widgets.table import Table
from . import sections_tables as tables
from .sections_plot import screening_figure

_MANY_SAMPLES, _REREAD_SECONDS = 2000, 300
_MOST_OF_A_YEAR_HOURS = 8000


class SectionsPane(MetricPane):
    MEMBER = "cts"
    KEYS = "e load level  n all pairs  p more  t trip"
    HELP = """\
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
    BINDINGS = [Binding("e", "level"), Binding("n", "every_pair")]
    DEFAULT_CSS = """
    SectionsPane Gallery.-whole { grid-size: 2 2; grid-rows: 1fr; grid-gutter: 0 1; }
    SectionsPane Gallery.-whole > Plot { row-span: 2; }
    """
    _every_pair = False
    _turns = 0  # of the level, from the present one
    _loads: list[tuple[datetime, float]] = []
    _loads_read = -math.inf

    def parts(self) -> Iterable[Widget]:
        def trip(event: str, _: object) -> list[str]:
            return trip_changes(event, self.view)

        def section_tone(name: str, section: SectionRisk) -> Tone:
            return tables.section_tone(section, self.view.tone(f"cts/sections/{name}"))

        self._sections = Table("Sections", [], tone=section_tone)
        self._events = Table("Events", [], tone=self._event_tone, trip=trip)
        self._components = Table("Components", [], trip=trip, empty="no component adds any risk")
        self._diagram = Plot("Screening")
        yield self._sections
        yield Gallery(self._events, self._diagram, self._components, room=52)

    def show_result(self) -> None:
        result: Cts = self.result
        self._listed = {record.name for record in self.view.study.settings.component}
        self._sections.styles.height = 2 + min(len(result.sections), max(3, self.app.size.height // 5))
        self._sections.note = Tone.QUIET(
            f"{result.pairs_solved:,} of {result.pairs:,} pairs solved" * bool(result.pairs)
        )
        self._sections.columns = tables.section_columns(bool(result.assumed))
        self._events.columns = tables.event_columns(bool(result.assumed))
        self._sections.show(result.sections)
        self._show_section()

    def on_table_moved(self, message: Table.Moved) -> None:
        if message.table is self._sections:
            self.present(self.view)

    def action_level(self) -> None:
        if isinstance(self.result, Cts) and not self.view.study.settings.cts.levels:
            self.dashboard.flash("The study has no other load level: give `levels` under [cts].")
        self._turns += 1
        self.present(self.view)

    def action_every_pair(self) -> None:
        self._every_pair = not self._every_pair
        self.present(self.view)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return hasattr(self, "view")

    def _show_section(self) -> None:
        result: Cts = self.result
        name = self._sections.key or next(iter(result.sections))
        levels = levels_of(result, name)
        scales = list(levels)
        scale = scales[(scales.index(PRESENT) + self._turns) % len(scales)]
        level, where = levels[scale], name if scale == PRESENT else f"{name} at ×{scale}"
        unsolved = math.isnan(level.risk)
        self._events.empty = "NO SOLUTION at this load level" if unsolved else "no event overloads it"
        events = level.events if self._every_pair else tables.unrepeated(level.events, self._components_in)
        notes = [f"{mw(level.load_mw)}, risk {significant(level.risk)}"] * (scale != PRESENT)
        notes += [f"n: {len(level.events) - len(events)} more"] * (len(events) < len(level.events))
        self._events.note = Tone.QUIET("; ".join(notes))
        self._events.show(events, f"Events: {where}")

        annual = annual_ranking(result, name, self._load_samples()) if len(levels) > 1 else None
        self._components.columns = tables.component_columns(tuple(scales), bool(annual), bool(result.assumed))
        self._components.note = _annual_note(annual) if annual else ""
        self._components.show(tables.component_rows(levels, annual, scale), "Components")

        def draw(picture: Picture) -> None:
            diagram = picture.value.get(name) if picture.value else None
            figure = (
                picture.words if not diagram else screening_figure(diagram) if diagram.names else "no events"
            )
            left_out = Tone.QUIET(
                f"{diagram.left_out:,} pairs not drawn" if diagram and diagram.left_out else ""
            )
            self._diagram.show(figure, "Screening" + where.removeprefix(name), picture.note or left_out)

        self.ask("diagram", "metrics.cts.diagram:screening_diagrams", draw, level=float(scale))

    def _load_samples(self) -> list[tuple[datetime, float]]:
        """A long history is slow to read, and one more snapshot hardly moves its shares."""
        if len(self._loads) < _MANY_SAMPLES or time.monotonic() > self._loads_read + _REREAD_SECONDS:
            self._loads, self._loads_read = self.view.history.samples("powerflow/load_mw"), time.monotonic()
        return self._loads

    def _event_tone(self, name: str, event: SectionEvent) -> Tone:
        if event.kind == "unsolved":
            return Tone.FAILED
        return Tone.ALARM if len(self._components_in(name)) == 1 else Tone.PLAIN  # it breaks N-1

    def _components_in(self, event: str) -> list[str]:
        return components_in(event, self._listed)


def _annual_note(annual: AnnualRanking) -> Line:
    if annual.uncovered:
        return Tone.WARNING.marked(f"year understated: {percent(annual.uncovered)} of hours above all levels")
    covered = f"year from {duration(3600 * annual.hours)}"
    return Tone.ASSUMED.marked(covered) if annual.hours < _MOST_OF_A_YEAR_HOURS else Tone.QUIET(covered)
