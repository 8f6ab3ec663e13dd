"""The `adequacy` member of an assessment."""

from ..records import Record, Result

NEGLIGIBLE = 1e-12  # the paper's screen; a transmission risk less likely than this is not looked for


class Shortfall(Record, frozen=True):
    lolp: float  # the probability that some load is lost
    eue_mwh: float  # the energy expected to go unserved in one hour


class AreaShortfall(Shortfall, frozen=True):
    """Composite. A shortage of generation is shared among the areas by their load."""

    load_mw: float


class BranchRisk(Record, frozen=True):
    """`max_loading` and `overload_probability` are not present flows: load is scaled up to the available capacity."""

    max_loading: float
    overload_probability: float
    eue_mwh: float  # the part of the transmission share, at the present load, that its rating causes


class Annual(Record, frozen=True):
    """Annual indices of generation alone: the running units, at their long-run rates, against the study's profile."""

    lole_hours: float
    lole_days: float
    eue_mwh: float
    hours: float  # that the profile covers


class LinearPrograms(Shortfall, frozen=True):
    """The composite figures by minimum-shedding linear programs. Each error is one standard error."""

    lolp_error: float
    eue_error_mwh: float
    enumerated: int  # states
    sampled: int
    constrained: int  # states that shed more than generation lacked; with few, the errors mean little


class Adequacy(Result, frozen=True, tag="ok"):
    load_mw: float
    capacity_mw: float  # of the running units
    reserve_mw: float
    lead_hours: float | None  # None where the probabilities are long-run ones
    generation: Shortfall
    transmission: Shortfall  # what ratings, islands and component outages add
    composite: Shortfall
    worst_area: str | None  # with most unserved energy; None with no areas or no risk
    worst_branch: str | None  # whose rating sheds most; None where none causes 1 % of the EUE
    areas: dict[str, AreaShortfall]
    branches: dict[str, BranchRisk]  # those with a rating; of a large grid, the worst
    components: dict[str, float]  # MWh of the transmission share that each outage adds; the greatest first
    annual: Annual | None = None
    lp: LinearPrograms | None = None
