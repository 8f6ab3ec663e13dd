"""The `[adequacy]` table and the unit records."""

from typing import Literal

from ..records import Fraction, NotNegative, Positive, Setting


class Unit(Setting, frozen=True):
    gen: str | int
    outage_rate: Fraction
    derated_mw: NotNegative = 0.0
    derated_rate: Fraction = 0.0
    repair_hours: Positive | None = None


class Profile(Setting, frozen=True):
    """The system's load over a period, read from the file that the study names."""

    seconds: tuple[float, ...]  # since the epoch
    load_mw: tuple[float, ...]
    day: tuple[int, ...]  # the ordinal of each time's date in the study's time zone


class AdequacySettings(Setting, frozen=True):
    rating_scale: Positive = 1.0
    profile: Profile | None = None
    # All that runs now is known to be sound; look this far ahead. None is "long-run".
    lead_hours: Positive | Literal["long-run"] | None = None
    # The case as it is written, or the grid as the power flow has it, with the standing shortfall apart.
    basis: Literal["case", "power_flow"] = "case"

    @property
    def hours_ahead(self) -> float | None:
        """The lead time; None for long-run rates."""
        return None if isinstance(self.lead_hours, str) else self.lead_hours
