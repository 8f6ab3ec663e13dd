"""The `[olb]` table."""

from typing import Literal

from ..records import Fraction, NotNegative, Positive, Setting


class OlbSettings(Setting, frozen=True):
    buses: tuple[int | str, ...] | None = None
    direction: Literal["proportional", "equal"] = "proportional"
    reactive: Literal["proportional", "fixed"] = "proportional"
    policy: Literal["proportional", "slack", "headroom", "economic"] = "proportional"
    limits: tuple[Literal["collapse", "thermal", "voltage", "overvoltage", "generation"], ...] = ("collapse",)
    contingencies: tuple[str, ...] | Literal["all"] = ()
    cutoff: NotNegative = 0.03
    sigma_percent: Positive = 2.0
    sigma_mw: Positive | None = None
    outage_extent: Fraction = 1.0
    outage_minutes: NotNegative = 15.0
    cost_per_mwh: NotNegative = 10000.0
