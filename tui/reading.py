"""One look at the history: all that the dashboard shows of it, read away from the screen's thread."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from datetime import datetime

from ..cases.studies.study import Study
from ..errors import InputError
from ..monitor.alarms.records import Alarm
from ..monitor.history.reader import History, Moment, Span
from ..monitor.history.status import EngineStatus


@dataclass(frozen=True, eq=False)
class Reading:
    status: EngineStatus | None = None
    study: Study | None = None
    span: Span = Span(0, None, None, 0, None, None)
    alarms: tuple[Alarm, ...] = ()
    moment: Moment | None = None
    error: str = ""  # why the history could not be read this time; the rest is then from the last time
    revision: Hashable = None
    asked: datetime | None = None

    @property
    def monitoring(self) -> bool:
        """Whether the history is that of a live engine, whatever has become of it."""
        return self.status is not None and self.status.mode == "live"

    def without_moment(self) -> "Reading":
        return replace(self, moment=None, revision=None)

    @property
    def trouble(self) -> str:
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


def read(history: History, time: datetime | None, last: Reading) -> Reading:
    """The history at `time`, or at its newest. What has not changed is kept from the last reading."""
    try:
        revision, status = history.revision(), history.status()
        reading = replace(
            last, status=status, alarms=tuple(history.alarms()), error="", revision=revision, asked=time
        )
        if (revision, time) == (last.revision, last.asked):
            return reading
        moment, found = last.moment, history.time_at(time)
        if not (moment and moment.time == found and moment.headlines == history.headlines(found)):
            moment = history.moment(found) if found else None
        return replace(
            reading, moment=moment, span=history.span(), study=moment.study if moment else history.study()
        )
    except InputError as error:
        return replace(last, error=str(error))
