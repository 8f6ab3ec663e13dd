"""The `contingencies` member of an assessment."""

import heapq
from typing import Literal

from ..records import Record, Result


class Contingency(Record, frozen=True, gc=False):
    """The grid after one outage. Its figures are not numbers if it is unsolved; its lists are worst first."""

    status: Literal["ok", "islanded", "unsolved"]
    max_loading: float  # over the emergency rating
    worst_branch: str | None
    vm_min: float
    vm_max: float
    lost_load_mw: float  # besides any that is lost already
    beyond_capacity_mw: float  # what the reference buses must give above their units' Pmax
    new_violations: int  # branches, buses and a capacity shortfall, listed or not
    standing_violations: int  # those that the intact grid has too
    new_overloads: dict[str, float]  # branch -> loading
    new_voltages: dict[str, float]  # bus -> pu
    standing_overloads: dict[str, float]  # only those that the outage makes worse
    standing_voltages: dict[str, float]

    @property
    def secure(self) -> bool:
        """Whether the outage leaves a solution, every load served and no new violation."""
        return self.status != "unsolved" and not self.new_violations and not self.lost_load_mw > 0

    @property
    def severity(self) -> tuple[float, ...]:
        """Sorts the worst last: no solution; new violations, by overload, lost load and voltage; then the rest."""
        if self.status == "unsolved":
            return (3,)
        if self.new_violations:
            overload = max(self.new_overloads.values(), default=0.0)
            voltage = round(max((abs(vm - 1) for vm in self.new_voltages.values()), default=0.0), 3)
            return 2, overload, self.lost_load_mw, voltage, self.new_violations
        return int(self.lost_load_mw > 0), self.lost_load_mw, self.max_loading


class Contingencies(Result, frozen=True, tag="ok"):
    """The extremes are over the solved events, so read `unsolved` beside them."""

    count: int
    unsolved: int
    islanded: int
    violating: int  # events with a new violation
    max_loading: float
    worst_event: str | None  # the one that gives `max_loading`
    worst_branch: str | None
    vm_min: float
    vm_max: float
    lost_load_mw: float
    beyond_capacity_mw: float
    standing_overloads: dict[str, float]  # branches over their emergency rating before any outage
    standing_voltages: dict[str, float]
    events: dict[str, Contingency]

    def worst(self, count: int) -> list[tuple[str, Contingency]]:
        """The most severe events, worst first."""
        return heapq.nlargest(count, self.events.items(), key=lambda item: item[1].severity)
