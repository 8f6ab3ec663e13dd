"""The `olb` member of an assessment."""

from math import nan
from typing import TYPE_CHECKING, Literal

from ..limit import Limit
from ..records import Record, Result
from .settings import EquipmentKind

if TYPE_CHECKING:
    from ..labels import Labels

State = Literal["secure", "alert", "emergency"]
STATES: tuple[State, ...] = ("secure", "alert", "emergency")


class BrokenLimit(Record, frozen=True, gc=False):
    kind: EquipmentKind
    element: str  # branch.X or bus.X
    value: float  # the loading, or the voltage in pu
    bound: float  # 1 for a loading

    @property
    def limit(self) -> Limit:
        return Limit(self.kind, self.element)

    def in_words(self, labels: "Labels") -> str:
        place = labels.element(self.element)
        if self.kind == "thermal":
            return f"{place} at {100 * self.value:.{1 if self.value > 1.001 else 3}f} %"
        decimals = 3 if abs(self.value - self.bound) > 0.001 else 5
        return f"{place} at {self.value:.{decimals}f} pu, {'below' if self.kind == 'voltage' else 'above'} {self.bound:.4g}"


def and_more(count: int) -> str:
    return f" and {count:,} more" if count else ""


class NextLimit(Record, frozen=True):
    """The measures of `Olb`, with the limits that are broken or all but reached set aside."""

    set_aside: int  # how many
    margin_mw: float
    margin_share: float
    margin_sigmas: float
    limit: Limit
    cmap_mw: float
    lmap_mw: float
    lmap_limit: Limit
    map_mw: dict[str, float]
    outage_probability: float
    edns_mw: float
    eue_mwh: float
    eoc: float
    sensitivities: dict[str, float]  # of its margin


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
    collapse_margin_mw: float = nan  # whatever limits the study lists
    collapse_margin_share: float = nan
    collapse_limit: Limit | None = None  # None only in a result from a release that lacked these three
    broken: tuple[BrokenLimit, ...] = ()  # now, the worst first; only the worst few of each kind
    broken_count: int = 0
    next: NextLimit | None = None  # where a rating or a voltage limit leaves no margin

    @property
    def outside(self) -> bool:
        """Whether a broken limit leaves no margin."""
        return self.margin_mw == 0 and self.next is not None and bool(self.broken)

    def broken_in_words(self, labels: "Labels", most: int = 1) -> str:
        """The limit that ends the margin comes first, if it is one of them."""
        named = sorted(self.broken, key=lambda each: each.limit != self.limit)[:most]
        return "; ".join(each.in_words(labels) for each in named) + and_more(self.broken_count - len(named))
