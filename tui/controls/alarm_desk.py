"""Acknowledging and shelving, and the bell."""

import asyncio
import getpass
import os
import re
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from ...errors import InputError
from ...monitor.alarms.records import Alarm
from ..tones import Tone
from ..widgets.prompt import Question

if TYPE_CHECKING:
    from ..app import Dashboard

_DURATION = re.compile(r"(\d{1,5}(?:\.\d+)?) ?(min|[mhd])")


def needs_attention(alarm: Alarm) -> bool:
    return alarm.state in ("unacknowledged", "returned")


def foremost(alarms: Sequence[Alarm]) -> Alarm | None:
    """The alarm for the banner: one that waits to be acknowledged, else one that stands."""
    shown = [alarm for alarm in alarms if alarm.state != "shelved"]
    return next(filter(needs_attention, shown), shown[0] if shown else None)


class AlarmDesk:
    def __init__(self, app: "Dashboard", bell: bool) -> None:
        self._app, self._bell = app, bell
        self._heard: set[object] = set()
        self._user = os.environ.get("GRIDTOP_USER") or _login()

    def listen(self) -> None:
        """Ring for each new alarm, and when the figures go stale."""
        reading = self._app.reading
        sounding: set[object] = {
            (each.id, each.raised)
            for alarm in reading.alarms
            for each in alarm.each
            if each.state == "unacknowledged" and each.priority == "alarm"
        }
        if reading.trouble:
            sounding.add(reading.trouble)
        if self._bell and sounding - self._heard:
            self._app.bell()
        self._heard = sounding

    def acknowledge(self) -> None:
        alarm = self._chosen()
        if not needs_attention(alarm):
            raise InputError(f"that alarm is {alarm.state} already")
        self._write(
            lambda: self._app.history.acknowledge([alarm], self._user), f"Acknowledged: {alarm.message}"
        )

    def acknowledge_all(self) -> None:
        self._chosen()
        alarms = list(filter(needs_attention, self._app.reading.alarms))
        self._write(lambda: self._app.history.acknowledge(alarms, self._user), f"Acknowledged {len(alarms)}")

    def shelve(self) -> None:
        alarm, history = self._chosen(), self._app.history
        if alarm.state == "shelved":
            self._write(lambda: history.unshelve([alarm], self._user), f"Unshelved: {alarm.message}")
            return

        def for_so_long(text: str) -> None:
            if not (match := _DURATION.fullmatch(text.strip())):
                raise InputError("give a time such as 30m, 8h or 1d")
            span = timedelta(**{{"m": "minutes", "h": "hours", "d": "days"}[match[2][0]]: float(match[1])})
            self._write(lambda: history.shelve([alarm], self._user, span), f"Shelved for {match[0]}")

        self._app.prompt.ask(Question("shelve for", for_so_long, hint=f"30m, 8h or 1d: {alarm.message}"))

    def _chosen(self) -> Alarm:
        """The one under the cursor on the Alarms screen, else the banner's."""
        if self._app.history.read_only:
            raise InputError("this dashboard is read-only")
        selected = getattr(self._app.focused, "record", None)
        alarm = selected if isinstance(selected, Alarm) else foremost(self._app.reading.alarms)
        if alarm is None:
            raise InputError("there is no live alarm")
        return alarm

    def _write(self, write: Callable[[], int], done: str) -> None:
        async def written() -> None:
            try:
                self._app.flash(done if await asyncio.to_thread(write) else "Someone else has seen to it")
            except InputError as error:
                self._app.flash(Tone.FAILED.marked(f"Not recorded: {error}"))
            self._app.look_again()

        self._app.run_worker(written())


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
