"""The `[adequacy]` table and the unit records."""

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
    lead_hours: Positive | None = None  # all that runs now is known to be sound; look this far ahead
