"""The time cursor: stepping, playing and going to a time."""

import re
import time
from collections.abc import Callable
from datetime import datetime, timedelta

from ...errors import InputError
from ..history_poller import HistoryPoller
from ..widgets.prompt import Prompt, Question

SPEEDS = (0.25, 0.5, 1, 2, 4, 10, 30, 100, 1000)  # snapshots a second
_RELATIVE = re.compile(r"([-+]\d{1,5}(?:\.\d+)?) ?(min|[mhd])")
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")


class TimeCursor:
    def __init__(
        self, poller: HistoryPoller, prompt: Prompt, flash: Callable[[str], None], replaying: bool
    ) -> None:
        self._poller, self._prompt, self._flash = poller, prompt, flash
        self.time: datetime | None = None  # None follows the newest snapshot
        self.awaits_first_snapshot = replaying  # a replay starts there
        self.playing = False
        self.speed: float = 2
        self._played_to = 0.0

    @property
    def following(self) -> bool:
        return self.time is None and not self.awaits_first_snapshot

    def advance(self) -> None:
        """While playing, move on by as many snapshots as are due."""
        latest = self._poller.latest
        if self.awaits_first_snapshot and latest.span.feed_first:
            self.move_to(latest.span.feed_first)
        due = int((time.monotonic() - self._played_to) * self.speed)
        if not (self.playing and due and latest.moment and self.time):
            return
        self._played_to = max(self._played_to + due / self.speed, time.monotonic() - 1)
        later = self._poller.history.step(self.time, due)
        if later != self.time:
            self.move_to(later)
        elif latest.monitoring and not latest.stale_reason:
            self.go_live()
        elif not (latest.status and latest.status.alive):
            self.playing = False

    def move_to(self, when: datetime | None) -> None:
        self.time, self.awaits_first_snapshot = when, False
        self._poller.poll_soon()

    def pause(self) -> None:
        """Stay on the snapshot that is on screen."""
        self.playing = False
        if moment := self._poller.latest.moment:
            self.move_to(self.time or moment.time)

    def play_or_pause(self) -> None:
        if self.playing or self.following:
            self.pause()
        else:
            self.playing, self._played_to = True, time.monotonic()

    def go_live(self) -> None:
        self.playing = False
        self.move_to(None)

    def step(self, count: int) -> None:
        self.pause()
        if self.time:
            history = self._poller.history
            self.move_to(history.step(history.time_at(self.time) or self.time, count))

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[max(0, min(SPEEDS.index(self.speed) + steps, len(SPEEDS) - 1))]
        self._played_to = time.monotonic()
        self._flash(f"Replay speed: {self.speed:g} snapshots a second")

    def go_to_alarm(self, backward: bool) -> None:
        moment = self._poller.latest.moment
        onset = moment and self._poller.history.next_onset(self.time or moment.time, backward)
        if not onset:
            raise InputError(f"no {'earlier' if backward else 'later'} alarm")
        self.playing = False
        self.move_to(onset.time)

    def ask_time(self) -> None:
        self._prompt.ask(
            Question("go to", self._go_to, hint="a date and time, 17:30, -2h, +30m, -1d, start or end")
        )

    def _go_to(self, text: str) -> None:
        from ...decode.times import parse_time

        latest, text = self._poller.latest, text.strip()
        first, last = latest.span.feed_first, latest.span.feed_last
        if not (latest.moment and first and last):
            raise InputError("nothing is recorded yet")
        study, here = latest.moment.study, latest.moment.time
        if text.casefold() in ("start", "end"):
            when = first if text.casefold() == "start" else last
        elif relative := _RELATIVE.fullmatch(text):
            unit = {"m": "minutes", "h": "hours", "d": "days"}[relative[2][0]]
            when = here + timedelta(**{unit: float(relative[1])})
        elif clock := _CLOCK.fullmatch(text):
            when = here.astimezone(study.zone).replace(hour=int(clock[1]), minute=int(clock[2]), second=0)
        else:
            when = parse_time(text, study.zone, study.settings.feed.day_first)
        if not first <= when <= last:
            ends = (f"{each.astimezone(study.zone):%Y-%m-%d %H:%M}" for each in (first, last))
            self._flash(f"The history runs from {' to '.join(ends)}")
        self.playing = False
        self.move_to(min(max(when, first), last))
