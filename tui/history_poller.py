"""Polling the history, away from the dashboard's own thread, for all that the dashboard shows of it."""

import asyncio
import contextlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from ..cases.studies.study import Study
from ..errors import InputError
from ..monitor.alarms.records import Alarm, Onset
from ..monitor.history.reader import History, Moment, Span
from ..monitor.history.status import EngineStatus
from ..monitor.point_inputs import PointInputs

_POLL_SECONDS = 0.25


@dataclass(frozen=True, eq=False)
class HistoryState:
    status: EngineStatus | None = None
    study: Study | None = None
    span: Span = Span(0, None, None, 0, None, None)
    alarms: tuple[Alarm, ...] = ()
    moment: Moment | None = None
    error: str = ""  # why the last poll failed; the other fields are then from the poll before
    revision: Hashable = None
    cursor: datetime | None = None  # the time that `moment` was read for; None for the newest

    @property
    def monitoring(self) -> bool:
        """Whether a live engine wrote the history. That engine may have stopped since."""
        return self.status is not None and self.status.mode == "live"

    def without_moment(self) -> "HistoryState":
        return replace(self, moment=None, revision=None)

    @property
    def stale_reason(self) -> str:
        """Why the newest figures cannot be trusted to be the present ones."""
        status = self.status
        if self.error or status is None:
            return self.error
        if status.state in ("stale", "failed"):
            return status.activity
        if not self.monitoring:
            return ""
        if not status.alive:
            return "the feed has ended" if status.state == "finished" else "the engine has stopped"
        return status.trouble or ("nothing new is arriving from the feed" if status.feed_stale else "")


class HistoryPoller:
    def __init__(self, history: History) -> None:
        self.history = history
        self.latest = HistoryState()
        self._poll_wanted = asyncio.Event()
        self._onsets: list[Onset] = []
        self._onsets_read_for: object = None

    def read(self, cursor: datetime | None) -> HistoryState:
        """The history at this time, or at its newest. What has not changed is taken from `latest`."""
        history, last = self.history, self.latest
        try:
            revision, status, alarms = history.revision(), history.status(), tuple(history.alarms())
            state = replace(last, status=status, alarms=alarms, error="", revision=revision, cursor=cursor)
            if (revision, cursor) == (last.revision, last.cursor):
                return state
            moment, time, span = last.moment, history.time_at(cursor), history.span()
            if not (moment and moment.time == time and self._is_unchanged(moment)):
                moment = history.moment(time) if time else None
            return replace(state, moment=moment, span=span, study=moment.study if moment else history.study())
        except InputError as error:
            return replace(last, error=str(error))

    def poll_soon(self) -> None:
        self._poll_wanted.set()

    def begin_poll(self) -> None:
        """A `poll_soon` from here on asks for another poll after this one."""
        self._poll_wanted.clear()

    async def wait_for_next_poll(self) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._poll_wanted.wait(), _POLL_SECONDS)

    def onsets(self, buckets: int) -> list[Onset]:
        """For the timeline, read again only when the history has changed."""
        span, wanted = self.latest.span, (self.latest.revision, buckets)
        if self._onsets_read_for != wanted and span.feed_first and span.feed_last:
            self._onsets = self.history.onsets(span.feed_first, span.feed_last, buckets)
            self._onsets_read_for = wanted
        return self._onsets

    def _is_unchanged(self, moment: Moment) -> bool:
        """Much cheaper than reading it again. A correction need not move any headline."""
        if moment.awaits_reassessment or moment.headlines != self.history.headlines(moment.time):
            return False
        if moment.snapshot is None:
            return True
        stored = self.history.snapshots_before(moment.time + timedelta(microseconds=1), 1)
        return [PointInputs(moment.study, each) for each in stored] == [
            PointInputs(moment.study, moment.snapshot)
        ]
