"""An `[[alarm]]` of a study."""

from typing import Annotated, Literal

import msgspec

from ..metrics.records import NotNegative, Setting


class AlarmRule(Setting, frozen=True):
    of: str
    below: float | None = None
    above: float | None = None
    priority: Literal["alarm", "warning"] = "alarm"
    deadband: NotNegative = 0.0
    delay_snapshots: Annotated[int, msgspec.Meta(ge=1)] = 1

    def __post_init__(self) -> None:
        if self.below is None and self.above is None:
            raise ValueError("give `below` or `above`")
