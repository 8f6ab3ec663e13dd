"""The dashboard: it polls the history a few times a second and hands what it finds to the screen in front."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from datetime import datetime

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Container
from textual.filter import LineFilter
from textual.screen import Screen
from textual.timer import Timer

from ..errors import InputError
from ..monitor.history.reader import History
from .actions import HANDLERS, Situation, key_help, key_hints
from .ascii import AsciiOnly
from .controls.alarms import AlarmControls
from .controls.time_cursor import TimeCursor
from .controls.what_if import WhatIf
from .history_poller import HistoryPoller
from .pane import Pane, ScreenEntry
from .screen_table import HELP, OVERVIEW, SCREENS, WHAT_IF
from .state import DashboardState
from .tones import Tone
from .view import View
from .widgets import bars
from .widgets.lines import Line
from .widgets.paragraphs import Paragraphs
from .widgets.plot import Plot
from .widgets.prompt import Prompt, Question
from .widgets.table import Table
from .worker import Worker

LEAST_SIZE = 72, 20


class Dashboard(App[None]):
    CSS_PATH = "dashboard.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-wide")]
    VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]

    def __init__(
        self,
        history: History,
        *,
        replaying: bool = False,
        ascii_only: bool = False,
        bell: bool = False,
        files_allowed: bool = True,
        assess_arguments: Sequence[str] = (),
        on_cursor_moved: Callable[[datetime], None] = lambda time: None,
    ) -> None:
        """`assess_arguments` tell `gridtop assess` where these snapshots are. The default is the history."""
        super().__init__(ansi_color=True)  # else NO_COLOR would paint grey on black
        self.theme = "ansi-dark"
        self._ascii = [AsciiOnly()] if ascii_only else []
        self._rings_bell, self._report_cursor = bell, on_cursor_moved
        self.poller, self.prompt = HistoryPoller(history), Prompt()
        self.time_cursor = TimeCursor(self.poller, self.prompt, self.flash, replaying)
        self.alarms = AlarmControls(self.poller, self.prompt, self.flash, self.run_worker)
        self.what_if = WhatIf(
            self.poller,
            self.time_cursor,
            self.prompt,
            self.flash,
            on_open=lambda: self.open_screen(WHAT_IF),
            on_close=lambda: self.close_screen(WHAT_IF),
            on_change=self.show_view,
            call_later=self.call_later,
            assess_arguments=assess_arguments or [str(history.path)],
            files_allowed=files_allowed,
        )
        self.state = DashboardState(
            poller=self.poller,
            time_cursor=self.time_cursor,
            what_if=self.what_if,
            worker=Worker("plot-worker", niceness=10),
            prompt=self.prompt,
            flash=self.flash,
            open_screen=self.open_screen,
            screens=SCREENS,
            key_help=key_help(),
            previous_screen=OVERVIEW,
        )
        self._front = OVERVIEW
        self._panes: dict[ScreenEntry, Pane] = {}
        self._message: Line = ""
        self._message_timer: Timer | None = None

    @property
    def pane(self) -> Pane:
        """The pane of the screen in front. It is built when it is first asked for."""
        if self._front not in self._panes:
            self._panes[self._front] = self._front.pane(self.state)
        return self._panes[self._front]

    @property
    def focused_table(self) -> Table | None:
        return self.focused if isinstance(self.focused, Table) else None

    def get_default_screen(self) -> Screen[None]:
        """With its size's classes from the start. Textual would add them later, and style every widget again."""
        classes = (
            [name for least, name in breakpoints or () if cells >= least][-1]
            for cells, breakpoints in zip(
                self.size, (self.HORIZONTAL_BREAKPOINTS, self.VERTICAL_BREAKPOINTS), strict=True
            )
        )
        return Screen(id="_default", classes=" ".join(classes))

    def compose(self) -> ComposeResult:
        if not self.time_cursor.awaits_first_snapshot:
            self.poller.latest = self.poller.read(None)
        for line in (bars.status_line, bars.tab_line, bars.banner):
            yield bars.Bar(line)
        yield Paragraphs(id="too_small")
        yield Container(self.pane, id="panes")
        for line in (bars.timeline, bars.key_line):
            yield bars.Bar(line)
        yield self.prompt

    def on_mount(self) -> None:
        self.show_view()
        self.run_worker(self._keep_polling())

    def on_unmount(self) -> None:
        self.state.worker.close()
        self.what_if.worker.close()

    def on_resize(self) -> None:
        self.call_later(self._check_size)

    def on_descendant_focus(self) -> None:
        self._show_bars()  # the keys on offer depend on the focus

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    async def on_event(self, event: events.Event) -> None:
        """Our keys are acted on in the order typed; Textual's bindings would let a later key overtake one."""
        if self.prompt.question and isinstance(event, events.Key | events.Paste):
            if isinstance(event, events.Paste):
                self.prompt.take_key("", " ".join(event.text.split()))
            else:
                self.prompt.take_key(event.key, event.character or "" if event.is_printable else "")
        elif isinstance(event, events.Key) and event.key in HANDLERS and not self._plot_takes(event.key):
            try:
                HANDLERS[event.key](self)
            except InputError as error:
                self.flash(Tone.WARNING.marked(str(error)))
        else:
            await super().on_event(event)
            return
        await self._mount_pane()
        self._show_bars()

    def _plot_takes(self, key: str) -> bool:
        return key in ("left", "right") and isinstance(self.focused, Plot)

    def flash(self, message: Line, seconds: float = 4) -> None:
        """Show a message in the key line for a while."""
        if self._message_timer:
            self._message_timer.stop()
        self._message = message
        self._message_timer = self.set_timer(seconds, lambda: self.flash("")) if message else None
        self._show_bars()

    async def _keep_polling(self) -> None:
        poller = self.poller
        while True:
            poller.begin_poll()
            with contextlib.suppress(InputError):  # the poll below will report it
                self.time_cursor.advance()
            last, time = poller.latest, self.time_cursor.time
            if time and time != last.cursor:
                self._report_cursor(time)
            polled = await asyncio.to_thread(poller.read, time)
            poller.latest = polled.without_moment() if self.time_cursor.awaits_first_snapshot else polled
            if self.alarms.take_new() and self._rings_bell:
                self.bell()
            self.show_view(only_if_changed=(polled.revision, polled.alarms) == (last.revision, last.alarms))
            await poller.wait_for_next_poll()

    def show_view(self, only_if_changed: bool = False) -> None:
        """Hand the present view to the screen in front."""
        state, latest = self.state, self.poller.latest
        moment, last = latest.moment, state.view
        self._show_bars()
        state.view = None
        if moment:
            changes, stale = self.what_if.changes, state.live and bool(latest.stale_reason)
            results = self.what_if.results(moment) if changes else (moment.assessment, moment.conditions)
            state.view = View(self.poller.history, moment, *results, changes, stale)
            if (
                only_if_changed
                and last
                and (last.moment, last.changes, last.stale) == (moment, changes, stale)
            ):
                return
        if self.pane.is_mounted:
            self.pane.present(state.view)

    def open_screen(self, screen: ScreenEntry) -> None:
        if self._front not in (HELP, screen):
            self.state.previous_screen = self._front
        self.pane.display = False
        self._front = screen
        self.screen.set_focus(None)
        self.pane.display = True
        self.call_later(self._mount_pane)
        self.show_view()

    async def _mount_pane(self) -> None:
        if self.pane.parent is None:
            await self.query_one("#panes").mount(self.pane)
            self.show_view()

    def close_screen(self, screen: ScreenEntry) -> None:
        state = self.state
        if state.previous_screen == screen:
            state.previous_screen = OVERVIEW
        if self._front == screen:
            previous, state.previous_screen = state.previous_screen, OVERVIEW
            self.open_screen(previous)
            state.previous_screen = OVERVIEW
        self.show_view()

    def toggle_help(self) -> None:
        if self._front == HELP:
            self.close_screen(HELP)
        else:
            self.open_screen(HELP)

    def back(self) -> None:
        if (table := self.focused_table) and table.filter_text:
            table.find("")
        elif isinstance(self.focused, Plot):
            self.screen.set_focus(None)
            self.pane.take_focus()
        elif self._front.escape_closes:
            self.close_screen(self._front)
        else:
            self.what_if.leave()

    def go_live(self) -> None:
        self.what_if.leave()
        self.time_cursor.go_live()

    def mark_time(self) -> None:
        state, view = self.state, self.state.view
        if view is None:
            return
        if state.marked == view.time:
            state.marked = None
            self.flash("Mark removed")
        else:
            state.marked = view.time
            self.flash(f"Marked {view.clock(view.time)}: go to another time and press c")
        self.show_view()

    def find_rows(self) -> None:
        table = self.focused_table
        if table is None:
            raise InputError("/ finds rows in a table: Tab goes to one")

        def filter_as_typed(text: str) -> str:
            table.find(text)
            return "Enter keeps the filter, and Esc on the table clears it"

        self.prompt.ask(Question("find", table.find, filter_as_typed))

    def _situation(self) -> Situation:
        if isinstance(self.focused, Plot):
            return Situation.PLOT
        if self.what_if.steps:
            return Situation.WHAT_IF
        if self.state.live:
            return Situation.LIVE
        return Situation.REPLAY | Situation.LIVE_ENGINE if self.poller.latest.monitoring else Situation.REPLAY

    def _show_bars(self) -> None:
        situation = self._situation()
        common, own = key_hints(situation), [key.hint for key in self._front.pane.KEYS if key.hint]
        content = bars.BarContent(
            latest=self.poller.latest,
            onsets=self.poller.onsets,
            read_only=self.poller.history.read_only,
            live=self.state.live,
            what_if=bool(self.what_if.steps),
            playing_speed=self.time_cursor.speed if self.time_cursor.playing else None,
            tabs=[bars.Tab(each.key, each.title, each.tab, each == self._front) for each in SCREENS],
            message=self._message,
            hints=[*common, *own] if situation is Situation.PLOT else [*own, *common],
            last_hints=key_hints(Situation.ALWAYS),
        )
        for bar in self.screen.query_children(bars.Bar):
            if bar.id == "timeline":
                bar.display = not content.live
            bar.show(content)

    def _check_size(self) -> None:
        (width, height), (least_width, least_height) = self.size, LEAST_SIZE
        too_small = width < least_width or height < least_height
        words = f"The terminal is too small: {width}x{height}. gridtop needs {least_width}x{least_height}."
        self.query_one("#too_small", Paragraphs).show([words] if too_small else [])
        self.query_one("#panes").display = not too_small
