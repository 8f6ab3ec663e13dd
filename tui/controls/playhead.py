"""The time cursor."""

import re
import time
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from ...errors import InputError
from ..widgets.prompt import Question

if TYPE_CHECKING:
    from ..app import Dashboard

SPEEDS = (0.25, 0.5, 1, 2, 4, 10, 30, 100, 1000)  # snapshots a second
_RELATIVE = re.compile(r"([-+]\d{1,5}(?:\.\d+)?) ?(min|[mhd])")
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)")


class Playhead:
    def __init__(self, app: "Dashboard", replaying: bool) -> None:
        self._app = app
        self.time: datetime | None = None  # None follows the newest snapshot
        self.rewinding = replaying  # to the first snapshot, once there is one
        self.playing = False
        self.speed: float = 2
        self._played_to = 0.0

    @property
    def following(self) -> bool:
        return self.time is None and not self.rewinding

    def tick(self) -> None:
        reading = self._app.reading
        if self.rewinding and reading.span.feed_first:
            self.move_to(reading.span.feed_first)
        due = int((time.monotonic() - self._played_to) * self.speed)
        if not (self.playing and due and reading.moment and self.time):
            return
        self._played_to = max(self._played_to + due / self.speed, time.monotonic() - 1)
        later = self._app.history.step(self.time, due)
        if later != self.time:
            self.move_to(later)
        elif reading.monitoring and not reading.trouble:
            self.go_live()
        elif not (reading.status and reading.status.alive):
            self.playing = False

    def move_to(self, when: datetime | None) -> None:
        self.time, self.rewinding = when, False
        self._app.look_again()

    def hold(self) -> None:
        """Stay on the snapshot that is on screen."""
        self.playing = False
        if moment := self._app.reading.moment:
            self.move_to(self.time or moment.time)

    def toggle(self) -> None:
        if self.playing or self.following:
            self.hold()
        else:
            self.playing, self._played_to = True, time.monotonic()

    def go_live(self) -> None:
        self.playing = False
        self.move_to(None)

    def step(self, count: int) -> None:
        self.hold()
        if self.time:
            history = self._app.history
            self.move_to(history.step(history.time_at(self.time) or self.time, count))

    def faster(self, notches: int) -> None:
        self.speed = SPEEDS[max(0, min(SPEEDS.index(self.speed) + notches, len(SPEEDS) - 1))]
        self._played_to = time.monotonic()
        self._app.flash(f"Replay speed: {self.speed:g} snapshots a second")

    def to_alarm(self, backward: bool) -> None:
        moment = self._app.reading.moment
        onset = moment and self._app.history.next_onset(self.time or moment.time, backward)
        if not onset:
            raise InputError(f"no {'earlier' if backward else 'later'} alarm")
        self.playing = False
        self.move_to(onset.time)

    def ask_time(self) -> None:
        self._app.prompt.ask(
            Question("go to", self._go_to, hint="a date and time, 17:30, -2h, +30m, -1d, start or end")
        )

    def _go_to(self, text: str) -> None:
        from ...decode.times import parse_time

        reading, text = self._app.reading, text.strip()
        first, last = reading.span.feed_first, reading.span.feed_last
        if not (reading.moment and first and last):
            raise InputError("nothing is recorded yet")
        study, here = reading.moment.study, reading.moment.time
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
            self._app.flash(f"The history runs from {' to '.join(ends)}")
        self.playing = False
        self.move_to(min(max(when, first), last))
