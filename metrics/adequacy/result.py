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


class StandingBranch(Record, frozen=True):
    loading: float | None  # in the power flow; None where that was not used
    shed_mw: float  # its part of `Standing.overload_mw`; 0 if redispatch relieves it, or its MW are within the rating


class Standing(Record, frozen=True):
    """What is short or overloaded already, with every running unit up."""

    load_mw: float  # the sum of the next two
    cut_off_mw: float  # at buses with no supply
    overload_mw: (
        float  # that must be shed, after the best redispatch, to keep the branches within their ratings
    )
    in_composite: bool  # whether `load_mw` is counted there, as certain loss
    eue_mwh: float  # the part of the transmission share that the ratings of the overloaded branches cause
    buses: dict[str, float]  # MW cut off or to be shed; the worst
    branches: dict[str, StandingBranch]  # that are overloaded, or cause `overload_mw`; the worst


class AssumedRates(Record, frozen=True):
    """The composite risk with other chances of failing, for the units whose chance is assumed."""

    units: int
    never_failing: Shortfall
    doubled: Shortfall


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
    losses_mw: float = 0.0  # that `load_mw` includes
    stopped_mw: float = 0.0  # the Pmax of the units that are off, which is not counted
    units_covered: int | None = None  # how many of the largest units that can fail the reserve makes up for
    standing: Standing | None = None  # None only in older histories
    assumed_rates: AssumedRates | None = None
