"""The dashboard: it reads the history a few times a second and hands what it finds to the screen in front."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from datetime import datetime
from importlib import import_module
from typing import Any

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Container
from textual.filter import LineFilter
from textual.timer import Timer

from ..errors import InputError
from ..monitor.alarms.records import Onset
from ..monitor.history.reader import History
from .ascii import AsciiOnly
from .controls.alarm_desk import AlarmDesk
from .controls.playhead import Playhead
from .controls.what_if import WhatIf
from .keys import KEYS, SCREENS
from .pane import Pane
from .pictures import Pictures
from .reading import Reading, read
from .tones import Tone
from .view import View
from .widgets import bars
from .widgets.lines import Line
from .widgets.plot import Plot
from .widgets.prompt import Prompt, Question
from .widgets.table import Table
from .widgets.words import Words

LEAST_SIZE = 72, 20
_TICK_SECONDS = 0.25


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
        locked: bool = False,
        origin: Sequence[str] = (),
        look_at: Callable[[datetime], None] = lambda time: None,
    ) -> None:
        """`locked` keeps the user from files; `look_at` tells a replay's engine where the cursor is."""
        super().__init__(ansi_color=True)  # else NO_COLOR would paint grey on black
        self.theme = "ansi-dark"
        self.history, self.locked, self._look_at = history, locked, look_at
        self._ascii = [AsciiOnly()] if ascii_only else []
        self.playhead = Playhead(self, replaying)
        self.what_if = WhatIf(self, origin or [str(history.path)])
        self.desk = AlarmDesk(self, bell)
        self.pictures = Pictures(niceness=10)
        self.reading = Reading()
        self.view: View | None = None
        self.marked: datetime | None = None  # what "what changed" compares with
        self.front = self.behind = "1"  # keys of SCREENS; `behind` is where Esc goes back to
        self.flashed: Line = ""
        self._flash_timer: Timer | None = None
        self._panes: dict[str, Pane] = {}
        self.prompt = Prompt()
        self._wake = asyncio.Event()
        self._onsets: tuple[object, list[Onset]] = None, []

    @property
    def live(self) -> bool:
        return self.playhead.following and (self.reading.monitoring or self.reading.status is None)

    @property
    def pane(self) -> Pane:
        if self.front not in self._panes:
            name = SCREENS[self.front].module
            module = import_module(f".screens.{name}", __package__)
            self._panes[self.front] = getattr(module, f"{name.title().replace('_', '')}Pane")(self.pictures)
        return self._panes[self.front]

    def compose(self) -> ComposeResult:
        self.reading = read(self.history, None, self.reading) if not self.playhead.rewinding else self.reading
        for line in (bars.status_line, bars.tab_line, bars.banner):
            yield bars.Bar(line, self)
        yield Words(id="cramped")
        yield Container(self.pane, id="panes")
        for line in (bars.timeline, bars.key_line):
            yield bars.Bar(line, self)
        yield self.prompt

    def on_mount(self) -> None:
        self.show_view()
        self.run_worker(self._keep_reading())

    def on_unmount(self) -> None:
        self.pictures.worker.close()
        self.what_if.solver.worker.close()

    def on_resize(self) -> None:
        self.call_later(self._check_room)

    def on_descendant_focus(self) -> None:
        self._redraw_bars()  # the keys on offer depend on the focus

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    async def on_event(self, event: events.Event) -> None:
        """Our keys are acted on in the order typed; Textual's bindings would let a later key overtake one."""
        if self.prompt.question and isinstance(event, events.Key | events.Paste):
            if isinstance(event, events.Paste):
                self.prompt.take("", " ".join(event.text.split()))
            else:
                self.prompt.take(event.key, event.character or "" if event.is_printable else "")
        elif isinstance(event, events.Key) and event.key in KEYS and not self._focus_wants(event.key):
            self.attempt(KEYS[event.key], self)
        else:
            await super().on_event(event)
            return
        await self._bring_pane()
        self._redraw_bars()

    def _focus_wants(self, key: str) -> bool:
        return key in ("left", "right") and isinstance(self.focused, Plot)

    def attempt(self, act: Callable[..., object], *arguments: Any) -> None:
        try:
            act(*arguments)
        except InputError as error:
            self.flash(Tone.WARNING.marked(str(error)))

    def flash(self, words: Line, seconds: float = 4) -> None:
        """Say something in the bottom line for a while."""
        if self._flash_timer:
            self._flash_timer.stop()
        self.flashed = words
        self._flash_timer = self.set_timer(seconds, lambda: self.flash("")) if words else None
        self._redraw_bars()

    def look_again(self) -> None:
        self._wake.set()

    async def _keep_reading(self) -> None:
        while True:
            self._wake.clear()
            with contextlib.suppress(InputError):  # the reading will say so
                self.playhead.tick()
            last, time = self.reading, self.playhead.time
            if time and time != last.asked:
                self._look_at(time)
            reading = await asyncio.to_thread(read, self.history, time, last)
            self.reading = reading.without_moment() if self.playhead.rewinding else reading
            self.desk.listen()
            self.show_view(only_news=(reading.revision, reading.alarms) == (last.revision, last.alarms))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._wake.wait(), _TICK_SECONDS)

    def show_view(self, only_news: bool = False) -> None:
        """Hand the present view to the screen in front."""
        moment, last = self.reading.moment, self.view
        self._redraw_bars()
        self.view = None
        if moment:
            changes, stale = self.what_if.changes, self.live and bool(self.reading.trouble)
            outcome = self.what_if.outcome(moment) if changes else (moment.assessment, moment.conditions)
            self.view = View(self.history, moment, *outcome, changes, stale)
            if only_news and last and (last.moment, last.changes, last.stale) == (moment, changes, stale):
                return
        if self.pane.is_mounted:
            self.pane.present(self.view)

    def open_pane(self, key: str) -> None:
        if self.front != "?" and key != self.front:
            self.behind = self.front
        self.pane.display = False
        self.front = key
        self.screen.set_focus(None)
        self.pane.display = True
        self.call_later(self._bring_pane)
        self.show_view()

    async def _bring_pane(self) -> None:
        """A screen is built when it is first asked for."""
        if self.pane.parent is None:
            await self.query_one("#panes").mount(self.pane)
            self.show_view()

    def close_pane(self, key: str) -> None:
        if self.behind == key:
            self.behind = "1"
        if self.front == key:
            back, self.behind = self.behind, "1"
            self.open_pane(back)
            self.behind = "1"
        self.show_view()

    def toggle_help(self) -> None:
        if self.front == "?":
            self.close_pane("?")
        else:
            self.open_pane("?")

    def back(self) -> None:
        if isinstance(self.focused, Table) and self.focused.sought:
            self.focused.find("")
        elif isinstance(self.focused, Plot):
            self.screen.set_focus(None)
            self.pane.take_focus()
        elif self.front in "?c":
            self.close_pane(self.front)
        else:
            self.what_if.leave()

    def pane_behind(self) -> Pane | None:
        return self._panes.get(self.behind)

    def mark(self) -> None:
        if self.view:
            self.marked = None if self.marked == self.view.time else self.view.time
            self.flash(
                f"Marked {self.view.clock(self.view.time)}: go to another time and press c"
                if self.marked
                else "Mark removed"
            )
            self.show_view()

    def find(self) -> None:
        table = self.focused
        if not isinstance(table, Table):
            raise InputError("/ finds rows in a table: Tab goes to one")

        def narrowed(text: str) -> str:
            table.find(text)
            return "Enter keeps the filter, and Esc on the table clears it"

        self.prompt.ask(Question("find", table.find, narrowed))

    def onsets(self, buckets: int) -> list[Onset]:
        """For the timeline, read again only when the history has changed."""
        span, key = self.reading.span, (self.reading.revision, buckets)
        if self._onsets[0] != key and span.feed_first and span.feed_last:
            self._onsets = key, self.history.onsets(span.feed_first, span.feed_last, buckets)
        return self._onsets[1]

    def _redraw_bars(self) -> None:
        for bar in self.screen.query_children(bars.Bar):
            if bar.id == "timeline":
                bar.display = not self.live
            bar.redraw()

    def _check_room(self) -> None:
        (width, height), (least_width, least_height) = self.size, LEAST_SIZE
        cramped = width < least_width or height < least_height
        words = f"The terminal is too small: {width}x{height}. gridtop needs {least_width}x{least_height}."
        self.query_one("#cramped", Words).show([words] if cramped else [])
        self.query_one("#panes").display = not cramped
