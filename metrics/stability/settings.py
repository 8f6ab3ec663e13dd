"""The `[stability]` table and the machine records."""

from typing import Literal

from ..records import Fraction, NotNegative, Positive, Setting

Fault = Literal["three_phase", "two_phase", "single_phase"]


class Machine(Setting, frozen=True):
    gen: str | int
    mva: Positive
    h: Positive
    xd_prime: Positive
    damping: NotNegative = 0.0


class FaultShares(Setting, frozen=True):
    three_phase: Fraction = 0.01
    two_phase: Fraction = 0.19
    single_phase: Fraction = 0.8


class Event(Setting, frozen=True):
    name: str
    rate_per_year: NotNegative
    kind: Literal["transient", "oscillatory"] = "transient"
    lost_mw: float | str | None = None
    lost_hours: NotNegative = 10.0
    impacts: tuple[str | float, ...] = ()
    parameter: str | None = None
    curves: dict[Fault, tuple[tuple[float, Fraction], ...]] | None = None
    branch: str | None = None
    clearing_cycles: Positive = 4.0


class StabilitySettings(Setting, frozen=True):
    peak_mw: Positive | None = None  # loading a study fills in the case's load
    horizon_hours: Positive = 8760.0
    event_model: Literal["at_least_one", "exactly_one"] = "at_least_one"
    min_damping: float = 0.03
    threshold: NotNegative | None = None
    axes: tuple[str, str] | None = None
    fault_shares: FaultShares = FaultShares()
    event: tuple[Event, ...] = ()
