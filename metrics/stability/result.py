"""The `stability` member of an assessment."""

from typing import Literal

from ..records import Record, Result


class ByFault(Record, frozen=True):
    three_phase: float
    two_phase: float
    single_phase: float


class EventRisk(Record, frozen=True):
    """An event whose branch is already out is `skipped` with no risk; one that cannot be judged has no figures."""

    status: Literal["ok", "skipped", "failed"]
    reason: str | None
    kind: Literal["transient", "oscillatory"]
    branch: str | None  # of a simulated event, the faulted end first
    rate_per_year: float  # in the present conditions
    probability: float  # of instability within the horizon
    impact: float
    risk: float
    lost_mw: float
    unstable_share: ByFault
    risk_by_fault: ByFault
    clearing_s: float | None = None
    critical_clearing_s: float | None = None  # infinite where the longest fault tried is stable
    units: tuple[str, ...] = ()  # that slip, or that swing in the weak mode


class StabilityLimits(Record, frozen=True):
    """A limit is not a number where no value meets it, and equals `searched_to` where the highest one does."""

    present: float
    deterministic: float
    risk_based: float | None  # None with no threshold
    searched_to: float
    unit: str
    needs_raising: bool = False  # a limit is not met now, and only higher values meet it


class Mode(Record, frozen=True):
    hz: float
    damping: float
    units: tuple[str, ...]  # those that take most part, the greatest first


class Stability(Result, frozen=True, tag="ok"):
    risk: float  # of the events that could be evaluated: a lower bound where `unevaluated` is not 0
    threshold: float | None
    horizon_hours: float
    worst_event: str | None  # the one that holds most risk; None with no risk
    unevaluated: int
    shortest_clearing_s: float | None  # the least critical clearing time among the events
    conditions: tuple[str, ...]  # the seasons and weather that scale the rates now
    screened_lines: int  # simulated to choose the events, where the study lists none
    machines: int
    netted_units: int  # running with no machine data, so counted as negative load
    events: dict[str, EventRisk]
    limits: dict[str, StabilityLimits]
    modes: tuple[Mode, ...]  # the slowest ones
    least_damping: float | None  # among all modes; None with no damping data
