"""The `olb` member of an assessment."""

from typing import Literal

from ..limit import Limit
from ..records import Record, Result

State = Literal["secure", "alert", "emergency"]
STATES: tuple[State, ...] = ("secure", "alert", "emergency")


class ContingencyMargin(Record, frozen=True, gc=False):
    """The boundary after one outage. With no solution the margin is 0 and the limit's kind `unsolved`."""

    margin_mw: float
    limit: Limit
    probability: float  # that this component alone is out
    lost_load_mw: float  # cut off by the outage itself


class WorstContingency(Record, frozen=True):
    name: str
    margin_mw: float
    margin_share: float
    margin_sigmas: float
    limit: Limit
    sensitivities: dict[str, float]  # of its margin; empty if it has no solution


class Weighted(Record, frozen=True):
    """The measures over the intact grid and each listed contingency, weighted by their probabilities."""

    margin_mw: float
    outage_probability: float
    edns_mw: float
    eue_mwh: float
    eoc: float


class OlbSensitivities(Record, frozen=True):
    """Each measure's change for one MW or Mvar more of a key."""

    margin_mw: dict[str, float]
    cmap_mw: dict[str, float]
    lmap_mw: dict[str, float]
    outage_probability: dict[str, float]
    eoc: dict[str, float]
    map_mw: dict[str, dict[str, float]]


class Olb(Result, frozen=True, tag="ok"):
    margin_mw: float
    margin_share: float  # of `demand_mw`
    margin_sigmas: float
    demand_mw: float  # at the study's buses
    sigma_mw: float
    limit: Limit
    passed_over: int  # limits exceeded at the margin that the demand pushes by less than the cutoff
    state: State
    state_level: int  # its place in STATES, for trends and alarms
    state_reason: str
    cmap_mw: float  # correlated maximum available power: the straight-line distance in the study's direction
    lmap_mw: float  # the shortest distance in any direction
    lmap_limit: Limit
    map_mw: dict[str, float]  # maximum available power: the margin of each bus alone
    outage_probability: float
    edns_mw: float
    eue_mwh: float
    eoc: float
    sensitivities: OlbSensitivities
    contingencies: dict[str, ContingencyMargin]
    worst: WorstContingency | None  # None, like `weighted`, where the study lists no contingency
    weighted: Weighted | None
