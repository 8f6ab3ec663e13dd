"""What the screens show: one recorded moment, perhaps with a what-if on it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from ..cases.studies.study import Study
from ..grid.model.network import Network
from ..metrics.labels import Labels
from ..monitor.alarms.records import AlarmCondition
from ..monitor.assessment import Assessment
from ..monitor.history.reader import History, Moment
from ..monitor.point_inputs import PointInputs
from .tones import Tone

PRIORITY_TONES = {"alarm": Tone.ALARM, "warning": Tone.WARNING}


@dataclass(frozen=True, eq=False)
class View:
    history: History
    moment: Moment
    assessment: Assessment  # the moment's, or the what-if's as far as it is solved
    conditions: tuple[AlarmCondition, ...]  # the alarm conditions of `assessment`
    changes: tuple[str, ...] = ()
    stale: bool = False  # shown as live, but nothing new is coming

    @property
    def study(self) -> Study:
        return self.moment.study

    @cached_property
    def network(self) -> Network:
        """For its elements: the snapshot's own case if it brings one, and without its values or the what-if's."""
        return self.study.network_for(self.moment.snapshot.network if self.moment.snapshot else None)

    @property
    def labels(self) -> Labels:
        return self.moment.labels

    @property
    def time(self) -> datetime:
        return self.moment.time

    @cached_property
    def inputs(self) -> PointInputs | None:
        return inputs_of(self.moment, self.changes)

    def tone(self, *paths: str) -> Tone:
        """The tone of the worst alarm condition on these paths of the JSON, or below them."""
        for condition in self.conditions:
            if f"{condition.path}/".startswith(tuple(f"{path}/" for path in paths)):
                return PRIORITY_TONES[condition.priority]
        return Tone.PLAIN

    def clock(self, time: datetime, form: str = "%H:%M") -> str:
        """A time in the study's zone."""
        return time.astimezone(self.study.zone).strftime(form)


def inputs_of(moment: Moment, changes: tuple[str, ...] = ()) -> PointInputs | None:
    """None where the history no longer keeps the snapshot."""
    return PointInputs(moment.study, moment.snapshot, moment.learned, changes) if moment.snapshot else None
