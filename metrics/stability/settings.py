"""The `[stability]` table and the machine records."""

from typing import Annotated, Literal, get_args

import msgspec

from ..records import Fraction, NotNegative, Positive, Setting

Fault = Literal["three_phase", "two_phase", "single_phase"]
FAULTS: tuple[Fault, ...] = get_args(Fault)  # the severest first
LONGEST_FAULT_S = 1.0
# The paper's Table 1: what each consequence adds to the cost of the lost energy.
IMPACT_FACTORS = {
    "gas_turbine": 0.01,
    "fossil": 0.1,
    "black_plant": 1.0,
    "nuclear": 2.0,
    "separation": 3.0,
    "blackout": 100.0,
}


class Machine(Setting, frozen=True):
    gen: str | int
    mva: Positive
    h: Positive
    xd_prime: Positive
    damping: NotNegative = 0.0
    assumed: bool = False  # typical figures, not the unit's own


class FaultShares(Setting, frozen=True):
    three_phase: Fraction = 0.01
    two_phase: Fraction = 0.19
    single_phase: Fraction = 0.8


class StabilityEvent(Setting, frozen=True):
    name: str
    rate_per_year: NotNegative
    kind: Literal["transient", "oscillatory"] = "transient"
    lost_mw: NotNegative | str | None = None
    lost_hours: NotNegative = 10.0
    impacts: tuple[str | NotNegative, ...] = ()
    parameter: str | None = None
    curves: dict[Fault, tuple[tuple[float, Fraction], ...]] | None = None
    branch: str | None = None
    clearing_cycles: Positive = 4.0


class Condition(Setting, frozen=True):
    """A season or a kind of weather, which holds while a fed parameter has this value."""

    name: str
    parameter: str
    value: float
    rate_factor: NotNegative
    events: tuple[str, ...] = ()  # none means all


class FaultScreening(Setting, frozen=True):
    """How events are chosen where the study lists none."""

    count: Annotated[int, msgspec.Meta(ge=1)] = 5
    clearing_cycles: Positive = 4.0
    lost_hours: NotNegative = 10.0


class StabilitySettings(Setting, frozen=True):
    peak_mw: Positive | None = None  # loading a study fills in the case's load
    horizon_hours: Positive = 8760.0
    event_model: Literal["at_least_one", "exactly_one"] = "at_least_one"
    min_damping: float = 0.03
    threshold: NotNegative | None = None
    axes: tuple[str, str] | None = None
    fault_shares: FaultShares = FaultShares()
    x0_over_x2: Positive = 3.0
    screening: FaultScreening = FaultScreening()
    condition: tuple[Condition, ...] = ()
    event: tuple[StabilityEvent, ...] = ()
