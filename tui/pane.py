"""The base classes of the screens' content. Only the pane in front is kept up to date."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.widget import Widget

from ..metrics.labels import Labels
from ..metrics.records import Failed, Result
from .drawing_errors import report_drawing_error
from .state import DashboardState
from .summary import MetricSummary, SummaryRow
from .tones import Tone
from .view import View
from .view_jobs import ViewJobs
from .widgets.lines import Line, LineWidget
from .widgets.panel import PanelRow
from .widgets.paragraphs import Paragraphs
from .widgets.plot import Plot


class ScreenEntry(NamedTuple):
    """A row of `screen_table.SCREENS`."""

    key: str
    title: str
    pane: "type[Pane]"
    tab: str = ""  # the title where room is short. A screen with none is opened by a row of `actions.ACTIONS`
    escape_closes: bool = False

    @property
    def metric(self) -> str | None:
        return self.pane.METRIC if issubclass(self.pane, MetricPane) else None


class ScreenKey(NamedTuple):
    hint: str  # for the key line: the key, a space, and what it does; "" for none
    actions: Mapping[str, str] = {}  # key -> Textual action of the pane; none for a key that works everywhere


class Pane(Vertical):
    HELP_TEXT = ""  # in plain words: paragraphs with blank lines between
    KEYS: ClassVar[Sequence[ScreenKey]] = ()
    view: View

    def __init_subclass__(cls, **options: Any) -> None:
        cls.BINDINGS = [Binding(key, action) for each in cls.KEYS for key, action in each.actions.items()]
        super().__init_subclass__(**options)

    def __init__(self, state: DashboardState) -> None:
        super().__init__()
        self.state = state
        self.jobs = ViewJobs(state.worker, type(self).__name__, self._draw_answer)
        self._notice, self._content = Paragraphs(classes="notice"), Vertical(classes="content")
        self._footnotes = Paragraphs(classes="notes")

    def widgets(self) -> Iterable[Widget]:
        """Top to bottom. They are built once and then updated in place."""
        raise NotImplementedError

    def show(self) -> None:
        """Bring the widgets up to `self.view`."""
        raise NotImplementedError

    @classmethod
    def notes(cls, view: View) -> list[Line]:
        """Its footnotes. The help repeats them, since a short screen may cut them."""
        return []

    def compose(self) -> ComposeResult:
        yield self._notice
        with self._content:
            yield from self.widgets()
        yield self._footnotes

    def present(self, view: View | None) -> None:
        if view is None:
            self._draw(self.show_without_snapshot)
            return
        self.view = self.jobs.view = view
        title_flag = self.title_flag(view)
        for widget in self._content.query(LineWidget):
            if widget.title_flag != title_flag:
                widget.title_flag = title_flag
                widget.redraw()
        self._draw(self.show)

    def title_flag(self, view: View) -> str:
        """The word on each panel's title that warns that its figures are stale, hypothetical or held."""
        if view.stale:
            return "STALE"
        if view.changes:
            return "WHAT-IF"
        return "HELD" if view.assessment.held else ""

    def show_without_snapshot(self) -> None:
        poller = self.state.poller
        status, problems = poller.latest.status, poller.history.problems(3)
        self.show_notice(
            "",
            "No snapshot is assessed for this time yet.",
            f"The engine: {status.activity or status.state}." if status else "",
            *(Text.assemble(Tone.WARNING("!"), f" {text}") for _, text in problems),
        )
        self.show_footnotes([])

    def show_notice(self, *lines: Line) -> None:
        """Show these lines instead of the widgets."""
        self._notice.show(lines)
        self._content.display = False

    def show_widgets(self) -> None:
        """Show the widgets, instead of any notice."""
        self._notice.show(())
        self._content.display = True
        if self.display and self.screen.focused is None:
            self.take_focus()
            self.call_after_refresh(self.take_focus)  # a `PanelRow` may not have chosen its panels yet

    def show_footnotes(self, lines: Sequence[Line]) -> None:
        self._footnotes.show(lines)

    def take_focus(self, within: Widget | None = None) -> None:
        """Focus the first table, if nothing has the focus. Never a plot, which would take over the arrows."""
        if self.display and self.screen.focused is None:
            candidates = (each for each in self.screen.focus_chain if not isinstance(each, Plot))
            inside = (each for each in candidates if (within or self) in each.ancestors)
            self.screen.set_focus(next(inside, None))

    def next_panels(self) -> None:
        for row in self.query(PanelRow):
            row.next_page()
            self.take_focus(row)
        self.take_focus()

    def _draw(self, draw: Callable[[], None]) -> None:
        try:
            if self.is_attached:
                draw()
        except Exception as error:
            self.show_notice(Tone.FAILED.marked(f"This screen {report_drawing_error(error)}"))

    def _draw_answer(self, draw: Callable[[], None]) -> None:
        self._draw(draw)


class MetricPane(Pane):
    """The screen of one metric. A failed or skipped result shows its reason, and never the figures before it."""

    METRIC: ClassVar[str]  # one of `metrics.NAMES`

    @staticmethod
    def summary_rows(result: Any, labels: Labels) -> Iterator[SummaryRow]:
        """The metric's rows in the overview and the what-if. Called only for a result that is ok."""
        raise NotImplementedError

    @classmethod
    def notes(cls, view: View) -> list[Line]:
        result = getattr(view.assessment, cls.METRIC)
        return result_notes(result) if isinstance(result, Result) else []

    @property
    def result(self) -> Any:
        return getattr(self.view.assessment, self.METRIC)

    def show_result(self) -> None:
        """Called only where `self.result` is ok."""
        raise NotImplementedError

    def show(self) -> None:
        result = self.result
        if isinstance(result, Result):
            self.show_widgets()
            self.show_footnotes(self.notes(self.view))
            self.show_result()
        else:
            self.show_notice(Text(), why_missing(result, self.view))
            self.show_footnotes([])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """The screen's own keys do nothing until it has had a snapshot to show."""
        return hasattr(self, "view")

    def _draw_answer(self, draw: Callable[[], None]) -> None:
        if isinstance(self.result, Result):  # a late answer may find that the result has gone
            self._draw(draw)


def metric_summaries(screens: Iterable[ScreenEntry]) -> dict[str, MetricSummary]:
    """What `summary` needs of each metric's screen, by the metric's name."""
    return {
        screen.pane.METRIC: MetricSummary(screen.title, screen.pane.summary_rows)
        for screen in screens
        if issubclass(screen.pane, MetricPane)
    }


def result_notes(result: Result) -> list[Line]:
    return [
        *(Text.assemble(Tone.WARNING("!"), f" {caveat}") for caveat in result.caveats),
        *(Tone.ASSUMED.marked(f"assumed: {each}") for each in result.assumed),
    ]


def power_flow_notes(view: View) -> list[Line]:
    """What bears on every figure: why there is no power flow, or its caveats."""
    flow = view.assessment.powerflow
    if isinstance(flow, Failed):
        return [why_missing(flow, view)]
    return result_notes(flow) if isinstance(flow, Result) else []


def why_missing(result: Any, view: View) -> Text:
    """Why a result has no figures."""
    if result is None:
        return Tone.QUIET("computing…" if view.changes else "not assessed for this snapshot")
    if result.status == "skipped":
        return Tone.QUIET(f"skipped: {result.reason}")
    return Text.assemble(Tone.FAILED.marked("FAILED"), f" {result.reason}")
