"""The `cts` member of an assessment."""

import math
from typing import Literal

from ..records import Record, Result

MOST_LISTED = 1000


class SectionEvent(Record, frozen=True, gc=False):
    kind: Literal["risk", "total", "unsolved"]
    rate_per_year: float
    hours: float
    loading: float  # by DC if unsolved; not a number for a total-outage
    risk: float  # not a number for a total-outage


class Level(Record, frozen=True):
    """A section at another value of `system.scale`. With no solution there, its risk is not a number."""

    load_mw: float
    loading: float
    risk: float
    components: dict[str, float]
    events: dict[str, SectionEvent]


class SectionRisk(Record, frozen=True):
    flow_mw: float
    limit_mw: float  # infinite where a member has no rating and the study gives no limit
    loading: float  # not a number with no member in service
    max_loading: float  # after any one outage that leaves a member; by DC where that is unsolved
    worst_event: str | None
    severed_by: str | None  # the most frequent single outage that leaves no member
    pair_max_loading: float  # as `max_loading`, over the pairs that were solved
    worst_pair: str | None
    risk: float
    risk_outages: int  # these three count events that are not listed too, but not the presumed pairs
    total_outages: int
    unsolved: int
    components: dict[str, float]  # highest risk first
    events: dict[str, SectionEvent]  # total-outages by rate, then the rest by risk
    levels: dict[str, Level]
    assumed: bool  # the section is one that we found, not one that the user chose
    unsolved_risk: float = math.nan  # the part of `risk` that comes from outages with no solution


class Cts(Result, frozen=True, tag="ok"):
    risk: float  # summed over the sections
    load_mw: float
    pairs: int  # at the present level: the sum of the next four
    pairs_solved: int  # in AC
    pairs_screened: int  # shown by distribution factors to be well within every limit
    pairs_estimated: int  # not cleared by the screen and too many to solve: counted at their estimate
    pairs_presumed: int  # taken to have no solution, as one of the two has none: counted at their estimate
    sections: dict[str, SectionRisk]
    unsolved_risk: float = math.nan
