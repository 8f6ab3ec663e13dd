"""The `contingencies` member of an assessment."""

import heapq
import math
from collections.abc import Iterable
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
    standing_violations: int  # those that the intact grid has too, or all but has
    new_overloads: dict[str, float]  # branch -> loading
    new_voltages: dict[str, float]  # bus -> pu
    standing_overloads: dict[str, float]  # only those that the outage makes worse
    standing_voltages: dict[str, float]
    label: str = ""
    same_as: str | None = None  # the outage that stands for this one, where the two are the same event
    deficit_mw: float = math.nan  # with no solution: the load that must come off for one
    deficit_of: Literal["load", "generation"] | None = (
        None  # generation, where units cannot export their output
    )
    collapse_bus: str | None = None

    @property
    def secure(self) -> bool:
        """Whether the outage leaves a solution, every load served and no new violation."""
        return self.status != "unsolved" and not self.new_violations and not self.lost_load_mw > 0


class LimitAtRisk(Record, frozen=True, gc=False):
    """A branch or a bus that outages put in trouble."""

    kind: Literal["collapse", "overload", "low_voltage", "high_voltage", "voltage_drop", "voltage_rise"]
    worst_event: str
    value: float  # after it: the loading, the voltage, or for a collapse the deficit in MW
    before: float  # the loading or the voltage in the intact grid
    limit: float  # 1 for a loading; for a drop or a rise, the voltage that it allows
    standing: bool  # the intact grid breaks it already
    others: int  # how many other events break it, or make it worse


class Contingencies(Result, frozen=True, tag="ok"):
    """An unsolved event counts in `max_loading` and `vm_min` as it stands at its collapse."""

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
    deficit_mw: float = (
        math.nan
    )  # the greatest; 0 if every event is solved, and not a number if none is known
    limits: dict[
        str, LimitAtRisk
    ] = {}  # by branch.KEY, bus.KEY or, for a bus that collapses, collapse.KEY; worst first

    def worst(self, count: int) -> list[tuple[str, Contingency]]:
        """The most severe events, worst first."""
        return self._worst(self.events.items(), count)

    def distinct(self, count: int | None = None) -> dict[str, Contingency]:
        """As `worst`, with one of each set of outages that are the same event."""
        events = [(name, event) for name, event in self.events.items() if not event.same_as]
        return dict(self._worst(events, count or self.count))

    def row_of(self, name: str) -> str:
        """The outage that stands for this one on the screens."""
        return self.events[name].same_as or name

    def _worst(self, events: Iterable[tuple[str, Contingency]], count: int) -> list[tuple[str, Contingency]]:
        return heapq.nlargest(count, events, key=lambda item: severity(item[1], self.standing_overloads))


def severity(event: Contingency, standing_overloads: dict[str, float]) -> tuple[float, ...]:
    """Sorts the worst last: no solution, by its deficit; violations, by overload, lost load and voltage; then the rest.

    A standing overload counts by what the outage adds to it.
    """
    if event.status == "unsolved":
        return 3, event.deficit_mw if event.deficit_mw > 0 else 0.0
    if event.new_violations or event.standing_overloads:
        added = (
            1 + after - standing_overloads.get(key, 1.0) for key, after in event.standing_overloads.items()
        )
        overload = max((*event.new_overloads.values(), *added), default=0.0)
        voltage = round(max((abs(vm - 1) for vm in event.new_voltages.values()), default=0.0), 3)
        return 2, overload, event.lost_load_mw, voltage, event.new_violations
    return int(event.lost_load_mw > 0), event.lost_load_mw, event.max_loading
