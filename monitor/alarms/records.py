"""Conditions, alarms and the journal's entries."""

from datetime import datetime
from typing import Literal

from ...metrics.records import Record

Priority = Literal["alarm", "warning"]
State = Literal["unacknowledged", "acknowledged", "returned", "shelved"]
RANK = {"warning": 1, "alarm": 2}
FLOOD = 5  # this many alarms of one rule are shown as one line


class AlarmCondition(Record, frozen=True, omit_defaults=True):
    """Something abnormal. Histories keep these, so a field added later needs a default."""

    rule: str  # tells apart the conditions on one path, and groups those of one kind
    path: str  # of the figure, or `RESULT/status`, `held`, `feed/...` or `engine/...`
    priority: Priority
    title: str  # the kind of trouble in a few words
    message: str
    value: float | None = None
    excess: float = 1.0  # how far past its limit; 0 or less within the deadband
    unknown: bool = False  # it held when last computed, and cannot be computed now
    rests_on: str = ""  # the path of the event that a summary figure comes from
    delay: int = 1  # how many snapshots in a row must breach the limit
    seen: int = 1  # how many have, up to `delay`
    named_path: str = ""  # `path` with a name for the key, so that an alarm stays one as its key changes

    @property
    def id(self) -> str:
        return f"{self.named_path or self.path} {self.rule}"

    @property
    def text(self) -> str:
        return f"{self.message} (last known; not computed now)" if self.unknown else self.message


class Alarm(Record, frozen=True):
    """One line of the alarm list. `returned` is back to normal but not yet acknowledged."""

    id: str
    path: str
    priority: Priority
    state: State
    active: bool
    message: str
    raised: datetime  # by the clock
    time: datetime | None = None  # of the snapshot that raised it
    user: str = ""  # who acknowledged or shelved it
    shelved_until: datetime | None = None
    members: tuple["Alarm", ...] = ()  # the alarms of a flood that this line stands for, the worst first

    @property
    def each(self) -> tuple["Alarm", ...]:
        """The single alarms that this line stands for."""
        return self.members or (self,)


class JournalEntry(Record, frozen=True):
    at: datetime  # by the clock
    action: str  # raised, returned, acknowledged, shelved, unshelved, started, stopped, study, revised
    user: str  # empty for the engine
    priority: Priority | None
    message: str
    time: datetime | None  # of the snapshot concerned


class Onset(Record, frozen=True):
    """A snapshot at which a condition began."""

    time: datetime
    priority: Priority
