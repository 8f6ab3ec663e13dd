"""Acknowledging and shelving alarms, and noticing new ones for the bell."""

import asyncio
import getpass
import os
import re
from collections.abc import Callable, Coroutine, Sequence
from datetime import timedelta
from typing import Any

from ...errors import InputError
from ...monitor.alarms.records import Alarm
from ..history_poller import HistoryPoller
from ..tones import Tone
from ..widgets.lines import Line
from ..widgets.prompt import Prompt, Question
from ..widgets.table import Table

_DURATION = re.compile(r"(\d{1,5}(?:\.\d+)?) ?(min|[mhd])")


def needs_attention(alarm: Alarm) -> bool:
    return alarm.state in ("unacknowledged", "returned")


def most_urgent(alarms: Sequence[Alarm]) -> Alarm | None:
    """The alarm for the banner: one that waits to be acknowledged, else an acknowledged one."""
    shown = [alarm for alarm in alarms if alarm.state != "shelved"]
    return next(filter(needs_attention, shown), shown[0] if shown else None)


class AlarmControls:
    def __init__(
        self,
        poller: HistoryPoller,
        prompt: Prompt,
        flash: Callable[[Line], None],
        run_in_background: Callable[[Coroutine[Any, Any, None]], object],
    ) -> None:
        self._poller, self._prompt, self._flash = poller, prompt, flash
        self._history, self._run_in_background = poller.history, run_in_background
        self._known: set[object] = set()
        self._user = os.environ.get("GRIDTOP_USER") or _login()

    def take_new(self) -> bool:
        """Whether an alarm has been raised, or the figures have gone stale, since the last call."""
        latest = self._poller.latest
        raised: set[object] = {
            (each.id, each.raised)
            for alarm in latest.alarms
            for each in alarm.each
            if each.state == "unacknowledged" and each.priority == "alarm"
        }
        if latest.stale_reason:
            raised.add(latest.stale_reason)
        new, self._known = raised - self._known, raised
        return bool(new)

    def acknowledge(self, table: Table | None) -> None:
        alarm = self._chosen(table)
        if not needs_attention(alarm):
            raise InputError(f"that alarm is {alarm.state} already")
        self._write(lambda: self._history.acknowledge([alarm], self._user), f"Acknowledged: {alarm.message}")

    def acknowledge_all(self) -> None:
        self._chosen(None)  # raises if there is nothing that may be acknowledged
        alarms = list(filter(needs_attention, self._poller.latest.alarms))
        self._write(lambda: self._history.acknowledge(alarms, self._user), f"Acknowledged {len(alarms)}")

    def shelve(self, table: Table | None) -> None:
        alarm, history = self._chosen(table), self._history
        if alarm.state == "shelved":
            self._write(lambda: history.unshelve([alarm], self._user), f"Unshelved: {alarm.message}")
            return

        def shelve_for(text: str) -> None:
            if not (match := _DURATION.fullmatch(text.strip())):
                raise InputError("give a time such as 30m, 8h or 1d")
            span = timedelta(**{{"m": "minutes", "h": "hours", "d": "days"}[match[2][0]]: float(match[1])})
            self._write(lambda: history.shelve([alarm], self._user, span), f"Shelved for {match[0]}")

        self._prompt.ask(Question("shelve for", shelve_for, hint=f"30m, 8h or 1d: {alarm.message}"))

    def _chosen(self, table: Table | None) -> Alarm:
        """The alarm under the cursor, if the table lists alarms; else the banner's."""
        if self._history.read_only:
            raise InputError("this dashboard is read-only")
        selected = table.record if table else None
        alarm = selected if isinstance(selected, Alarm) else most_urgent(self._poller.latest.alarms)
        if alarm is None:
            raise InputError("there is no live alarm")
        return alarm

    def _write(self, write: Callable[[], int], done: str) -> None:
        async def written() -> None:
            try:
                self._flash(done if await asyncio.to_thread(write) else "Someone else has seen to it")
            except InputError as error:
                self._flash(Tone.FAILED.marked(f"Not recorded: {error}"))
            self._poller.poll_soon()

        self._run_in_background(written())


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"
