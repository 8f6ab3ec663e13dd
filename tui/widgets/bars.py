"""The lines around the screens: status, tabs, alarm banner, timeline and keys."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from rich.text import Text

from ...monitor.alarms.records import Onset
from ..controls.alarms import most_urgent, needs_attention
from ..history_poller import HistoryState
from ..number_format import duration
from ..tones import Tone
from ..view import PRIORITY_TONES
from .lines import Line, LineWidget


class Tab(NamedTuple):
    key: str
    title: str
    short_title: str  # "" for a screen that has a tab only while it is in front
    in_front: bool


@dataclass(frozen=True)
class BarContent:
    latest: HistoryState
    onsets: Callable[[int], Sequence[Onset]]  # the alarms that began, for a timeline of so many cells
    read_only: bool
    live: bool
    what_if: bool
    playing_speed: float | None  # snapshots a second; None when paused
    tabs: Sequence[Tab]
    message: Line  # takes the place of the hints
    hints: Sequence[str]  # each a key, a space, and what it does; the last are dropped for room
    last_hints: Sequence[str]  # these are never dropped


class Bar(LineWidget):
    """One of the lines below. Its CSS id is the function's name."""

    _content: BarContent | None = None

    def __init__(self, line: Callable[[BarContent, int], Line]) -> None:
        super().__init__(id=line.__name__)
        self._line = line

    def show(self, content: BarContent) -> None:
        self._content = content
        self.redraw()

    def lines(self, width: int, height: int) -> Sequence[Line]:
        return [self._line(self._content, width)] if self._content else []


def status_line(content: BarContent, width: int) -> Line:
    """Mode, the data's time and age, the engine, the alarms and a clock. Where room is short, the name and date shrink."""
    latest = content.latest
    now = datetime.now(UTC).replace(microsecond=0)  # so that the ages and the clock tick in one write
    zone = latest.study.zone if latest.study else UTC
    time = latest.moment.time.astimezone(zone) if latest.moment else None
    name = latest.study.name if latest.study else ""
    simulated = Tone.ASSUMED("simulated") if latest.status and latest.status.simulated else ""
    right = Text.assemble(_alarm_counts(content), Tone.QUIET(f"{now.astimezone(zone):%H:%M:%S}"))
    for gap, title, form in (
        ("  ", f"gridtop  {name}", "%Y-%m-%d %H:%M:%S %Z"),
        ("  ", name[:24], "%Y-%m-%d %H:%M %Z"),
        (" ", name[:10], "%Y-%m-%d %H:%M %Z"),
        (" ", "", "%Y-%m-%d %H:%M %Z"),
        (" ", "", "%m-%d %H:%M %Z"),
        (" ", "", "%H:%M"),
    ):
        stamp = f"{time:{form}}" if time else "no data"
        parts = (_mode(content), simulated, Tone.STRONG(title), stamp, _age(content, now), _engine(content))
        left = Text(gap).join(Text.assemble(part) for part in parts if part)
        if left.cell_len + right.cell_len < width:
            break
    left.truncate(width - right.cell_len, pad=True)
    return left + right


def _mode(content: BarContent) -> Text:
    if content.what_if:
        return Tone.WHAT_IF(" WHAT-IF ")
    if not content.live:
        return Tone.SELECTED(" REPLAY ")
    return Tone.FAILED(" STALE ") if content.latest.stale_reason else Tone.STRONG(" LIVE")


def _age(content: BarContent, now: datetime) -> Line:
    status, moment = content.latest.status, content.latest.moment
    if not (status and moment):
        return ""
    fed = ""
    if status.arrived and content.live:
        fed = f"{duration(max(0, (now - status.arrived).total_seconds())):>3}"
    if status.simulated:  # its own times run fast
        return f"age {fed}" if fed else ""
    age = (now - moment.time).total_seconds()
    late = content.live and abs(age) > moment.study.settings.feed.stale_seconds
    own = Tone.WARNING.marked(f"age {duration(age)}") if late else f"age {duration(age)}"
    return Text.assemble(own, f" fed {fed}" if fed else "")


def _engine(content: BarContent) -> Line:
    status = content.latest.status
    if status is None:
        return ""
    if status.state in ("stale", "failed"):
        return Tone.FAILED(f"engine {status.state.upper()}")
    if not status.alive:
        return Tone.QUIET("engine done" if status.state == "finished" else "engine off")
    if status.backlog > 1:
        return f"engine {status.backlog} to do"
    return Tone.QUIET(f"engine {'ok' if status.state == 'running' else 'starting'}")


def _alarm_counts(content: BarContent) -> Text:
    counts, listed = Text(), [alarm for alarm in content.latest.alarms if alarm.state != "shelved"]
    for priority, word in (("alarm", "ALARM"), ("warning", "warn")):
        if alarms := [alarm for alarm in listed if alarm.priority == priority and alarm.active]:
            tone = PRIORITY_TONES[priority] if any(map(needs_attention, alarms)) else Tone.STRONG
            counts += tone(f"{len(alarms)} {word}") + " "
    if returned := sum(not alarm.active for alarm in listed):
        counts += Tone.STRONG(f"{returned} rtn") + " "
    return counts


def tab_line(content: BarContent, width: int) -> Line:
    for gap, brief in (("  ", False), (" ", False), ("  ", True), (" ", True)):
        tabs = [
            Tone.SELECTED(f"{tab.key} {tab.title}")
            if tab.in_front
            else Text.assemble(tab.key, Tone.QUIET(f" {tab.short_title if brief else tab.title}"))
            for tab in content.tabs
            if tab.short_title or tab.in_front
        ]
        line = Text(gap).join(tabs)
        if line.cell_len < width:
            return Text(" ") + line
    return Text(" ").join([Text(), *(Text(tab.key) for tab in content.tabs if tab.short_title), tabs[-1]])


def banner(content: BarContent, width: int) -> Line:
    """The one thing that most needs to be seen. Live alarms stay here in replay and in a what-if."""
    latest, moment = content.latest, content.latest.moment
    if latest.stale_reason and (
        content.live or latest.error or (latest.status and latest.status.state != "stopped")
    ):
        return Tone.FAILED.marked(f"STALE: {latest.stale_reason}".ljust(width - 3))
    if alarm := most_urgent(latest.alarms):
        tone, waiting = PRIORITY_TONES[alarm.priority], needs_attention(alarm)
        words = ("" if content.live else "live: ") + ("" if alarm.active else "returned: ") + alarm.message
        tail = Tone.QUIET(" acknowledged" if not waiting else "" if content.read_only else " a ack")
        line = tone.marked(words) if waiting and alarm.active else Text.assemble(tone(tone.mark), f" {words}")
        line.truncate(width - tail.cell_len, overflow="ellipsis")
        return line + tail
    if moment and moment.conditions and not content.live:
        first, more = moment.conditions[0], len(moment.conditions) - 1
        tone = PRIORITY_TONES[first.priority]
        line, tail = (
            Text.assemble(tone(tone.mark), f" then: {first.text}"),
            f" +{more} on screen 8" if more else "",
        )
        line.truncate(width - len(tail), overflow="ellipsis")
        return line + Tone.QUIET(tail)
    shelved = f"; {len(latest.alarms)} shelved" if latest.alarms else ""
    before = " before the what-if" if content.what_if else ""
    return Tone.QUIET(f" no alarms{before}{shelved}" if moment else "")


def timeline(content: BarContent, width: int) -> Line:
    span, speed, moment = content.latest.span, content.playing_speed, content.latest.moment
    first, last = span.feed_first, span.feed_last
    if not (first and last and moment):
        return ""
    start, end = (f"{time.astimezone(moment.study.zone):%m-%d %H:%M}" for time in (first, last))
    state = f" {f'► {speed:g}/s' if speed else 'paused':<8} "
    cells = [Tone.QUIET("─")] * max(1, width - len(state) - len(start) - len(end) - 2)

    def cell(time: datetime) -> int:
        share = (time - first) / (last - first) if last > first else 1
        return max(0, min(int(share * len(cells)), len(cells) - 1))

    for onset in sorted(content.onsets(len(cells)), key=lambda onset: onset.priority == "alarm"):
        cells[cell(onset.time)] = Tone.ALARM("A") if onset.priority == "alarm" else Tone.PLAIN("w")
    cells[cell(moment.time)] = Tone.STRONG("█")
    return Text.assemble(Tone.STRONG(state), Tone.QUIET(f"{start} "), *cells, Tone.QUIET(f" {end}"))


def key_line(content: BarContent, width: int) -> Line:
    if content.message:
        return Text.assemble(" ", content.message)
    hints = list(dict.fromkeys(content.hints))
    while hints and len("  ".join([*hints, *content.last_hints])) > width - 1:
        hints.pop()
    pairs = (hint.partition(" ") for hint in (*hints, *content.last_hints))
    return Text(" ") + Text("  ").join(Text.assemble(key, Tone.QUIET(f" {words}")) for key, _, words in pairs)
