"""The `[contingencies]` table."""

from typing import Literal

from ...grid.powerflow.settings import ControlKind
from ..records import Setting


class ListFile(Setting, frozen=True):
    """A PSS/E `.con`, `.mon` or `.sub` file. It is kept as text, because each case of a feed reads it anew."""

    name: str
    text: str
    includes: "tuple[ListFile, ...]" = ()
    included_at: int = 0  # the line of the file that includes it


class ContingencySettings(Setting, frozen=True):
    kinds: tuple[Literal["branch", "gen", "bus"], ...] | None = None  # None: see `Settings.default_kinds`
    controls: tuple[ControlKind, ...] = ()  # the kinds of stepped device that move after an outage
    list: tuple[ListFile, ...] = ()
    monitor: tuple[ListFile, ...] = ()
    subsystems: tuple[ListFile, ...] = ()
    # For the branches and buses that have no emergency limits in the case.
    emergency_rating_factor: float | None = None  # a multiple of rating A
    emergency_voltage: tuple[float, float] | None = None  # pu
    voltage_drop: float = 0.0  # the most that an outage may lower a voltage, in pu; 0 is no limit
    monitor_areas: tuple[int | str, ...] = ()  # none is all
    monitor_kv: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.emergency_rating_factor is not None and not 1 <= self.emergency_rating_factor <= 3:
            raise ValueError("`emergency_rating_factor` is a multiple of rating A from 1 to 3, such as 1.15")
        if self.emergency_voltage and not 0 < self.emergency_voltage[0] < self.emergency_voltage[1] < 2:
            raise ValueError("`emergency_voltage` is a low and a high voltage in pu, such as [0.9, 1.1]")
        if not 0 <= self.voltage_drop < 1:
            raise ValueError("`voltage_drop` is in pu, such as 0.08; 0 is no limit")
        if self.monitor_kv and not 0 <= self.monitor_kv[0] <= self.monitor_kv[1]:
            raise ValueError("`monitor_kv` must go from low to high, such as [100, 800]")
