"""The paper's equations 6 to 10: from the unstable share of a line to risk."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..components import HOURS_A_YEAR
from ..point import OperatingPoint
from .settings import FAULTS, IMPACT_FACTORS, Condition, StabilityEvent, StabilitySettings


class FaultOutcome(NamedTuple):
    """What an event does at one operating point, for each of `FAULTS`."""

    shares: Sequence[float]  # of the line
    lost_mw: Sequence[float] = (0.0, 0.0, 0.0)  # counts where the event gives no `lost_mw`
    units: tuple[str, ...] = ()


def curve_outcome(event: StabilityEvent, value: float) -> FaultOutcome:
    """A curve is linear between its points and flat outside them. A fault with no curve is stable."""
    curves = (np.array((event.curves or {}).get(fault, [(0.0, 0.0)])) for fault in FAULTS)
    return FaultOutcome([float(np.interp(value, curve[:, 0], curve[:, 1])) for curve in curves])


def present_conditions(point: OperatingPoint) -> list[Condition]:
    return [
        each for each in point.settings.stability.condition if point.parameter(each.parameter) == each.value
    ]


def rate_per_year(event: StabilityEvent, conditions: Sequence[Condition]) -> float:
    return event.rate_per_year * math.prod(
        condition.rate_factor
        for condition in conditions
        if not condition.events or event.name.casefold() in map(str.casefold, condition.events)
    )


def fault_probabilities(rate: float, settings: StabilitySettings) -> list[float]:
    """The probability of each type of fault on the line within the horizon."""
    expected = rate * settings.horizon_hours / HOURS_A_YEAR
    exactly_one = settings.event_model == "exactly_one"
    probability = expected * math.exp(-expected) if exactly_one else -math.expm1(-expected)
    return [probability * getattr(settings.fault_shares, fault) for fault in FAULTS]


def impact_per_mw(event: StabilityEvent, peak_mw: float) -> float:
    """In hours of the system's peak load, weighted by the other consequences."""
    factors = (IMPACT_FACTORS[impact] if isinstance(impact, str) else impact for impact in event.impacts)
    return event.lost_hours / peak_mw * (1 + sum(factors))
