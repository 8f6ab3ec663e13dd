"""The `[olb]` table."""

from typing import Literal

from ..records import Fraction, NotNegative, Positive, Setting

EquipmentKind = Literal["thermal", "voltage", "overvoltage"]
EQUIPMENT_KINDS: tuple[EquipmentKind, ...] = ("thermal", "voltage", "overvoltage")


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
    outage_extent: Fraction | Literal["auto"] = 1.0
    outage_minutes: NotNegative = 15.0
    cost_per_mwh: NotNegative = 10000.0
    alarms: Literal["margin", "auto"] = "margin"

    @property
    def watches_equipment(self) -> bool:
        """Whether a rating or a voltage limit can end the margin."""
        return any(kind in self.limits for kind in EQUIPMENT_KINDS)

    @property
    def alarms_on_collapse(self) -> bool:
        """A healthy grid often runs close to a rating, so the thresholds for a collapse do not fit that margin."""
        return self.alarms == "auto" and self.watches_equipment
