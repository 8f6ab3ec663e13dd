"""The lines around the screens: status, tabs, alarm banner, timeline and keys."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from rich.text import Text

from ..controls.alarm_desk import foremost, needs_attention
from ..figures import duration
from ..keys import SCREENS
from ..tones import Tone
from ..view import PRIORITY_TONES
from .lines import Line, Lines
from .plot import Plot

if TYPE_CHECKING:
    from ..app import Dashboard


class Bar(Lines):
    def __init__(self, line: Callable[["Dashboard", int], Line], app: "Dashboard") -> None:
        super().__init__(id=line.__name__)
        self._line, self._dashboard = line, app

    def lines(self, width: int, height: int) -> Sequence[Line]:
        return [self._line(self._dashboard, width)]


def status_line(app: "Dashboard", width: int) -> Line:
    """Mode, the data's time and age, the engine, the alarms and a clock. Where room is short, the least goes."""
    reading, now = (
        app.reading,
        datetime.now(UTC).replace(microsecond=0),
    )  # ages tick with the clock, in one write
    zone = reading.study.zone if reading.study else UTC
    time = reading.moment.time.astimezone(zone) if reading.moment else None
    name = reading.study.name if reading.study else ""
    simulated = Tone.ASSUMED("simulated") if reading.status and reading.status.simulated else ""
    right = Text.assemble(_alarm_counts(app), Tone.QUIET(f"{now.astimezone(zone):%H:%M:%S}"))
    for gap, title, form in (
        ("  ", f"gridtop  {name}", "%Y-%m-%d %H:%M:%S %Z"),
        ("  ", name[:24], "%Y-%m-%d %H:%M %Z"),
        (" ", name[:10], "%Y-%m-%d %H:%M %Z"),
        (" ", "", "%Y-%m-%d %H:%M %Z"),
        (" ", "", "%m-%d %H:%M %Z"),
        (" ", "", "%H:%M"),
    ):
        stamp = f"{time:{form}}" if time else "no data"
        parts = (_mode(app), simulated, Tone.STRONG(title), stamp, _age(app, now), _engine(app))
        left = Text(gap).join(Text.assemble(part) for part in parts if part)
        if left.cell_len + right.cell_len < width:
            break
    left.truncate(width - right.cell_len, pad=True)
    return left + right


def _mode(app: "Dashboard") -> Text:
    if app.what_if.steps:
        return Tone.WHAT_IF(" WHAT-IF ")
    if not app.live:
        return Tone.SELECTED(" REPLAY ")
    return Tone.FAILED(" STALE ") if app.reading.trouble else Tone.STRONG(" LIVE")


def _age(app: "Dashboard", now: datetime) -> Line:
    status, moment = app.reading.status, app.reading.moment
    if not (status and moment):
        return ""
    fed = ""
    if status.arrived and app.live:
        fed = f"{duration(max(0, (now - status.arrived).total_seconds())):>3}"
    if status.simulated:  # its own times run fast
        return f"age {fed}" if fed else ""
    age = (now - moment.time).total_seconds()
    late = app.live and abs(age) > moment.study.settings.feed.stale_seconds
    own = Tone.WARNING.marked(f"age {duration(age)}") if late else f"age {duration(age)}"
    return Text.assemble(own, f" fed {fed}" if fed else "")


def _engine(app: "Dashboard") -> Line:
    status = app.reading.status
    if status is None:
        return ""
    if status.state in ("stale", "failed"):
        return Tone.FAILED(f"engine {status.state.upper()}")
    if not status.alive:
        return Tone.QUIET("engine done" if status.state == "finished" else "engine off")
    if status.backlog > 1:
        return f"engine {status.backlog} to do"
    return Tone.QUIET(f"engine {'ok' if status.state == 'running' else 'starting'}")


def _alarm_counts(app: "Dashboard") -> Text:
    counts, listed = Text(), [alarm for alarm in app.reading.alarms if alarm.state != "shelved"]
    for priority, word in (("alarm", "ALARM"), ("warning", "warn")):
        if alarms := [alarm for alarm in listed if alarm.priority == priority and alarm.active]:
            tone = PRIORITY_TONES[priority] if any(map(needs_attention, alarms)) else Tone.STRONG
            counts += tone(f"{len(alarms)} {word}") + " "
    if returned := sum(not alarm.active for alarm in listed):
        counts += Tone.STRONG(f"{returned} rtn") + " "
    return counts


def tab_line(app: "Dashboard", width: int) -> Line:
    for gap, brief in (("  ", False), (" ", False), ("  ", True), (" ", True)):
        tabs = [
            Tone.SELECTED(f"{key} {screen.title}")
            if key == app.front
            else Text.assemble(key, Tone.QUIET(f" {screen.short if brief else screen.title}"))
            for key, screen in SCREENS.items()
            if screen.short or key == app.front
        ]
        line = Text(gap).join(tabs)
        if line.cell_len < width:
            return Text(" ") + line
    return Text(" ").join([Text(), *(Text(key) for key in "1234567890"), tabs[-1]])


def banner(app: "Dashboard", width: int) -> Line:
    """The one thing that most needs to be seen. Live alarms stay here in replay and in a what-if."""
    reading, moment = app.reading, app.reading.moment
    if reading.trouble and (
        app.live or reading.error or (reading.status and reading.status.state != "stopped")
    ):
        return Tone.FAILED.marked(f"STALE: {reading.trouble}".ljust(width - 3))
    if alarm := foremost(reading.alarms):
        tone, waiting = PRIORITY_TONES[alarm.priority], needs_attention(alarm)
        words = ("" if app.live else "live: ") + ("" if alarm.active else "returned: ") + alarm.message
        tail = Tone.QUIET(" acknowledged" if not waiting else "" if app.history.read_only else " a ack")
        line = tone.marked(words) if waiting and alarm.active else Text.assemble(tone(tone.mark), f" {words}")
        line.truncate(width - tail.cell_len, overflow="ellipsis")
        return line + tail
    if moment and moment.conditions and not app.live:
        first, more = moment.conditions[0], len(moment.conditions) - 1
        tone = PRIORITY_TONES[first.priority]
        line, tail = (
            Text.assemble(tone(tone.mark), f" then: {first.text}"),
            f" +{more} on screen 8" * bool(more),
        )
        line.truncate(width - len(tail), overflow="ellipsis")
        return line + Tone.QUIET(tail)
    shelved = f"; {len(reading.alarms)} shelved" if reading.alarms else ""
    return Tone.QUIET(f" no alarms{shelved}" if moment else "")


def timeline(app: "Dashboard", width: int) -> Line:
    span, playhead, moment = app.reading.span, app.playhead, app.reading.moment
    first, last = span.feed_first, span.feed_last
    if not (first and last and moment):
        return ""
    start, end = (f"{time.astimezone(moment.study.zone):%m-%d %H:%M}" for time in (first, last))
    state = f" {f'► {playhead.speed:g}/s' if playhead.playing else 'paused':<8} "
    cells = [Tone.QUIET("─")] * max(1, width - len(state) - len(start) - len(end) - 2)

    def cell(time: datetime) -> int:
        share = (time - first) / (last - first) if last > first else 1
        return max(0, min(int(share * len(cells)), len(cells) - 1))

    for onset in sorted(app.onsets(len(cells)), key=lambda onset: onset.priority == "alarm"):
        cells[cell(onset.time)] = Tone.ALARM("A") if onset.priority == "alarm" else Tone.PLAIN("w")
    cells[cell(moment.time)] = Tone.STRONG("█")
    return Text.assemble(Tone.STRONG(state), Tone.QUIET(f"{start} "), *cells, Tone.QUIET(f" {end}"))


def key_line(app: "Dashboard", width: int) -> Line:
    if app.flashed:
        return Text.assemble(" ", app.flashed)
    if isinstance(app.focused, Plot):
        common = "←→↑↓ read a point  Esc done"
    elif app.what_if.steps:
        common = "Esc leave  w add  u undo  v advice  C copy  W save"
    elif app.live:
        common = "← back  c what changed  w what-if  v advice  a ack  / find  g go to"
    else:
        common = f"Space play  ←→ step  [] alarms  {'l live  ' * app.reading.monitoring}c what changed  g go to  w what-if  -+ speed"
    groups = (common, app.pane.KEYS) if isinstance(app.focused, Plot) else (app.pane.KEYS, common)
    hints = list(dict.fromkeys(hint for group in groups for hint in group.split("  ") if hint))
    while hints and len("  ".join(hints)) > width - 17:
        hints.pop()
    pairs = (hint.partition(" ") for hint in (*hints, "? help", "q quit"))
    return Text(" ") + Text("  ").join(Text.assemble(key, Tone.QUIET(f" {words}")) for key, _, words in pairs)
