"""First contingency incremental transfer capability (FCITC): what can be added so that any one outage may follow.

Every outage is solved with and without the transfer, and only those that it may have harmed are traced.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..components import Component
from ..point import OperatingPoint
from .after_outage import OutageNose, capability_after, collapse_of, with_no_solution
from .result import SetAside
from .screening import Readings, Screening, present_screening, screening_at
from .set_aside import limits_set_aside
from .suspects import main_carriers, partings, push, ranked_suspects
from .transfer import Capability, TransferPlan, lesser

MOST_CONFIRMED = 400
_FIRST_GUESSES = 4
_BATCH_SIZE = 8
_MOST_WHOLE = 24  # outages that are traced to their own limit, however far it is
_NEARLY_BINDING = 1.15  # an outage whose capability is this near the least may take over when parameters move
_JUST_UNDER = 0.9999
_LEAST_LEVEL = 0.02  # of the intact capability: enough to measure how hard the transfer pushes a limit
_STRETCH = 0.03  # of a level: a limit that breaks on the way is judged by its slope over this much more


class OutageFindings(NamedTuple):
    """What a transfer's contingencies come to."""

    binding: Capability  # the intact one if no outage is worse
    confirmed: list[tuple[Component, float]]  # each with its capability
    traced: int = 0  # those, and the ones that were set aside or did not come near
    screened_out: int = 0
    unconfirmed: int = 0  # outages that screening flagged but that were not traced, being past MOST_CONFIRMED
    set_aside: tuple[SetAside, ...] = ()


def first_contingency(point: OperatingPoint, plan: TransferPlan, intact: Capability) -> OutageFindings:
    """Over all the point's components. The intact capability must be above 0."""
    return _Search(point, plan, intact).run()


def _present_collapse(point: OperatingPoint, place: int) -> OutageNose | None:
    return collapse_of(point.flow, point.components[place])


class _Search:
    """Outages go by their place among the point's components."""

    def __init__(self, point: OperatingPoint, plan: TransferPlan, intact: Capability) -> None:
        self.point, self.plan, self.outages = point, plan, point.components
        self.intact = self.binding = intact
        self.now = point.shared(present_screening, frozenset(plan.transfer.limits))
        self.traced: dict[int, float | SetAside] = {}  # the capability, or why there is none

    def run(self) -> OutageFindings:
        now, plan, intact_mw = self.now, self.plan, self.intact.mw
        solved = set(range(len(self.outages))).difference(now.unsolved)
        # A capability that is nearly right keeps the screening away from levels at which half the outages fail.
        carriers = main_carriers(plan, intact_mw / 2, self._at(solved.difference(now.islanding)))
        self._trace(now.unsolved[:MOST_CONFIRMED])
        self._trace([*partings(plan, self._at(now.islanding)), *carriers[:_FIRST_GUESSES]])
        level_mw = max(_NEARLY_BINDING * self.binding.mw, _LEAST_LEVEL * intact_mw)
        loaded = screening_at(plan, min(level_mw, _JUST_UNDER * intact_mw), self._at(solved))
        suspects = self._suspects(loaded)
        while True:
            self._trace(suspects[:_BATCH_SIZE])
            suspects = suspects[_BATCH_SIZE:]
            if self.binding.mw == 0:
                return self._findings(self._not_pushed(loaded), 0)
            if (level_mw := _JUST_UNDER * self.binding.mw) < loaded.level_mw:
                loaded = screening_at(plan, level_mw, self._at({*loaded.after, *loaded.unsolved, *now.after}))
                suspects = self._suspects(loaded)
            if not suspects or len(self.traced) >= MOST_CONFIRMED:
                cleared = {place: loaded.after[place] for place in loaded.after.keys() - suspects}
                return self._findings(cleared, len(suspects) + len(now.unsolved[MOST_CONFIRMED:]))

    def _at(self, places: Iterable[int]) -> dict[int, Component]:
        return {place: self.outages[place] for place in sorted(places)}

    def _trace(self, places: list[int]) -> None:
        for place in places:
            if place in self.traced:
                continue
            found = self._capability_after(place)
            if isinstance(found, SetAside):
                self.traced[place] = found
            elif found.cpf and found.cpf.at_stop:
                self.traced[place] = np.inf
            else:
                self.traced[place] = found.mw
                both_zero = found.mw == self.binding.mw == 0
                further_over = both_zero and found.relief_mw > self.binding.relief_mw + 1e-5
                self.binding = found if further_over else lesser(self.binding, found)

    def _capability_after(self, place: int) -> Capability | SetAside:
        outage = self.outages[place]
        if place in self.now.unsolved:
            return with_no_solution(self.plan, outage, self.point.shared(_present_collapse, place))
        # Past the few that the result ranks, it is enough to know that an outage does not come near.
        stop_mw = np.inf if len(self.traced) < _MOST_WHOLE else _NEARLY_BINDING * self.binding.mw + 1
        return capability_after(self.plan, outage, stop_mw)

    def _suspects(self, loaded: Screening) -> list[int]:
        """Those that are not traced yet."""
        loaded = loaded._replace(
            after={place: readings for place, readings in loaded.after.items() if place not in self.traced},
            unsolved=[place for place in loaded.unsolved if place not in self.traced],
        )
        newly_broken = (
            place
            for place, readings in loaded.after.items()
            if not all(self.now.reading(place, broken) for broken in readings)
        )
        # Going up is better, as a limit that has only just broken is not listed further down.
        stretch = _STRETCH if (1 + _STRETCH) * loaded.level_mw < self.intact.mw else -_STRETCH
        nearby = screening_at(self.plan, (1 + stretch) * loaded.level_mw, self._at(newly_broken))
        return ranked_suspects(self.plan.transfer.cutoff, self.now, nearby, loaded)

    def _not_pushed(self, loaded: Screening) -> dict[int, Readings]:
        """The present violations, less those that may themselves be reasons for a capability of 0."""
        left, cutoff = {}, self.plan.transfer.cutoff
        for place, readings in self.now.after.items():
            if self.traced.get(place, 0.0) != 0.0:
                left[place] = readings
            else:
                left[place] = {
                    broken: reading
                    for broken, reading in readings.items()
                    if push(cutoff, place, broken, self.now, loaded) < 1
                }
        return left

    def _findings(self, left: dict[int, Readings], unconfirmed: int) -> OutageFindings:
        """`left` holds the violations at the capability that do not end the transfer."""
        traced, mw = sorted(self.traced.items()), self.binding.mw
        confirmed = [
            (self.outages[place], float(each))
            for place, each in traced
            if not isinstance(each, SetAside) and each < np.inf
        ]
        outages = [each for _, each in traced if isinstance(each, SetAside) and (each.value or 0.0) <= mw]
        outages.sort(key=lambda each: each.limit.kind == "islanded")
        by_name = {self.outages[place].name: left[place] for place in sorted(left)}
        limits = limits_set_aside(self.plan.carrying(_JUST_UNDER * mw), self.plan.transfer.limits, by_name)
        screened_out = len(self.outages) - len(traced) - unconfirmed
        return OutageFindings(
            self.binding, confirmed, len(traced), screened_out, unconfirmed, (*outages, *limits)
        )
