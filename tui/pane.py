"""The bases of the screens. Only the one in front is kept up to date."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, cast

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widget import Widget

from ..metrics.records import Result
from ..monitor.worker.jobs import Basis, Job
from .faults import report
from .pictures import Picture, Pictures
from .plots.figure import Figure
from .tones import Tone
from .view import View
from .widgets.lines import Line, Lines
from .widgets.panel import Deck
from .widgets.plot import Plot
from .widgets.words import Words

if TYPE_CHECKING:
    from .app import Dashboard

_TRAIL = 12


class Pane(Vertical):
    HELP = ""  # in plain words: paragraphs with blank lines between
    KEYS: ClassVar[str] = ""  # this screen's own, for the bottom line: "x across  y up"
    view: View

    def __init__(self, pictures: Pictures) -> None:
        super().__init__()
        self._pictures = pictures
        self._notice, self._content = Words(classes="notice"), Vertical(classes="content")
        self._notes = Words(classes="notes")

    def parts(self) -> Iterable[Widget]:
        """The screen's widgets, top to bottom. They are built once and then updated in place."""
        raise NotImplementedError

    def show(self) -> None:
        """Bring the widgets up to `self.view`."""
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        yield self._notice
        with self._content:
            yield from self.parts()
        yield self._notes

    @property
    def dashboard(self) -> "Dashboard":
        return cast("Dashboard", self.app)

    def present(self, view: View | None) -> None:
        if view is None:
            self._guarded(self.show_nothing)
            return
        self.view = view
        flag = self.flag(view)
        for widget in self._content.query(Lines):
            if widget.flag != flag:
                widget.flag = flag
                widget.redraw()
        self._guarded(self.show)

    def flag(self, view: View) -> str:
        """The word on each panel's title that says why its figures are not plain present ones."""
        return (
            "STALE" if view.stale else "WHAT-IF" if view.changes else "HELD" if view.assessment.held else ""
        )

    def show_nothing(self) -> None:
        """There is no assessed snapshot to show."""
        status, problems = self.dashboard.reading.status, self.dashboard.history.problems(3)
        doing = f"The engine: {status.activity or status.state}." if status else ""
        self.say(
            "",
            "No snapshot is assessed for this time yet.",
            doing,
            *(Text.assemble(Tone.WARNING("!"), f" {text}") for _, text in problems),
        )
        self.annotate([])

    def say(self, *lines: Line) -> None:
        """Show these words instead of the widgets, or with none the widgets again."""
        self._notice.show(lines)
        self._content.display = not lines
        if not lines and self.display and self.screen.focused is None:
            self.take_focus()
            self.call_after_refresh(self.take_focus)  # a deck may not have dealt its cards yet

    def annotate(self, lines: Sequence[Line]) -> None:
        """Notes for the foot of the screen."""
        self._notes.show(lines)

    def take_focus(self, within: Widget | None = None) -> None:
        """Never for a plot, whose cursor would take the arrows away from time."""
        if self.display and self.screen.focused is None:
            takers = (each for each in self.screen.focus_chain if not isinstance(each, Plot))
            self.screen.set_focus(next((each for each in takers if (within or self) in each.ancestors), None))

    def turn_decks(self) -> None:
        for deck in self.query(Deck):
            deck.turn()
            self.take_focus(deck)
        self.take_focus()

    def ask(self, slot: str, function: str, then: Callable[[Picture], None], **arguments: Any) -> None:
        """Have the worker call `function(point, **arguments)`, named as `metrics.olb.plane:boundary`.

        `then` is called at once with what there is, and again with each answer. Asking twice costs nothing.
        """
        basis = self.view.basis
        self.ask_job(slot, Job(function, (basis,), arguments) if basis else None, then)

    def ask_trail(self, slot: str, function: str, then: Callable[[Picture], None], **arguments: Any) -> None:
        """As `ask`, for a list over the recent snapshots. In a what-if the last is the unchanged point."""
        view = self.view
        snapshots = view.history.snapshots_before(view.time, _TRAIL)
        snapshots += [view.moment.snapshot] if view.changes and view.moment.snapshot else []
        self.ask_job(slot, Job(function, tuple(map(Basis, snapshots)), arguments, each=True), then)

    def ask_job(self, slot: str, job: Job | None, then: Callable[[Picture], None]) -> None:
        view, then = self.view, partial(self._guarded, then)
        if job is None:
            then(Picture(error="the history no longer keeps this snapshot's detail", final=True))
        else:
            label = view.clock(view.time) + (f" with {len(view.changes)} changes" if view.changes else "")
            self._pictures.ask(f"{type(self).__name__}.{slot}", view.study, job, label, then)

    def mark_position(self, figure: Figure, x: float, y: float, trail: Picture | None = None) -> None:
        """Draw the operating point, and the (x, y) pairs that `ask_trail` gave."""
        points: list[Any] = list(trail.value or ()) if trail else []
        before = points.pop() if points and trail and self.view.changes and not trail.earlier else None
        if known := [point for point in points if point is not None]:
            figure.points(*zip(*known, strict=True), mark="o", label="trail", tone=Tone.STRONG)
        if before is not None:
            figure.here(*before, mark="B", label="before")
        figure.here(x, y, label="what-if" if self.view.changes else "now")

    def _guarded(self, draw: Callable[..., None], *arguments: Any) -> None:
        try:
            if self.is_attached:
                draw(*arguments)
        except Exception as fault:
            self.say(Tone.FAILED.marked(f"This screen {report(fault)}"))


class MetricPane(Pane):
    """The screen of one result. A failed or skipped one shows its reason, and never the figures before it."""

    MEMBER: ClassVar[str]

    @property
    def result(self) -> Any:
        return getattr(self.view.assessment, self.MEMBER)

    def show_result(self) -> None:
        """Called only where `self.result` is ok."""
        raise NotImplementedError

    def show(self) -> None:
        result = self.result
        if isinstance(result, Result):
            self.say()
            self.annotate(result_notes(result))
            self.show_result()
        else:
            self.say(Text(), absence(result, self.view))
            self.annotate([])

    def _guarded(self, draw: Callable[..., None], *arguments: Any) -> None:
        if draw in (self.show, self.show_nothing) or isinstance(
            self.result, Result
        ):  # a late picture may find the result gone
            super()._guarded(draw, *arguments)


def result_notes(result: Result) -> list[Line]:
    return [
        *(Text.assemble(Tone.WARNING("!"), f" {caveat}") for caveat in result.caveats),
        *(Tone.ASSUMED.marked(f"assumed: {each}") for each in result.assumed),
    ]


def absence(result: Any, view: View) -> Text:
    """Why a result has no figures."""
    if result is None:
        return Tone.QUIET("computing…" if view.changes else "not assessed for this snapshot")
    if result.status == "skipped":
        return Tone.QUIET(f"skipped: {result.reason}")
    return Text.assemble(Tone.FAILED.marked("FAILED"), f" {result.reason}")
