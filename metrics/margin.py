"""A margin in MW with its sensitivities, which is what advice and the explanation of a change work on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..grid.powerflow.sensitivity import Sensitivities


class FigureScale(NamedTuple):
    """How a figure converts to the margin: margin = `offset_mw` + `mw_per_unit` x figure."""

    mw_per_unit: float = 1.0
    offset_mw: float = 0.0


@dataclass(frozen=True)
class Margin:
    name: str
    path: str  # of the record that holds it, such as `trm/transfers/North`
    mw: float
    limit: str
    sensitivities: Callable[[], "Sensitivities | None"]
    figures: dict[str, FigureScale]  # the record's figures that measure this margin
    wildcard_path: str | None = None  # `path` with `*` for the name, if the record is a row of a table

    def mw_at(self, alarm_path: str, value: float) -> float | None:
        """The margin at which an alarm's figure would have this value. None if the alarm is on something else."""
        record, _, figure = alarm_path.rpartition("/")
        if figure not in self.figures or record not in (self.path, self.wildcard_path):
            return None
        scale = self.figures[figure]
        return scale.offset_mw + scale.mw_per_unit * value
