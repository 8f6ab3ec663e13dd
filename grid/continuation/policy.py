"""Operating policies: which units answer a rise in demand, and when they have nothing left.

Units are in groups, such as islands or a transfer's source areas, and each group supplies its own `need`: so
much for each unit of distance. Per unit throughout.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..powerflow.solution import PowerFlow
from .merit_order import NO_MERIT, loaded, merit_order, proportional_order
from .ramp import MeritOrder, Ramp

# `proportional` takes units past Pmax. Under `proportional_to_pmax` one that is full hands its part to the others.
PolicyName = Literal["proportional", "proportional_to_pmax", "slack", "headroom", "economic"]
_IDLE_SIZE = 1e-7  # of its room: a unit that gives nothing now rises only once the others are full
_ROUNDING = 1e-9
_MOST_MW = 1e6


class Exhaustion(NamedTuple):
    """Where a group's units have given all that they have."""

    distance: float
    units: Flags
    rate: float  # at which they rise, together
    group: int


class PolicyGradient(NamedTuple):
    """A quantity's derivatives by what a policy reads."""

    by_output: Floats  # (gens,)
    by_p_max: Floats  # (gens,)
    by_need: Floats  # (groups,) over the distance, so that it keeps its meaning at a distance of 0
    by_demand: Floats  # (groups,) by the present demand of the island


class Policy:
    def __init__(self, flow: PowerFlow, name: PolicyName, group: Ints, groups: int) -> None:
        """`group` is (gens,), with -1 for a unit that stays put. Only `headroom` takes other groups than islands."""
        self.flow, self.name, self.groups = flow, name, groups
        equations, base_mva = flow.equations, flow.network.base_mva
        self.group = np.where(equations.gen_live, group, -1)
        self._output = flow.gen_mw / base_mva
        self.at_reference = equations.gen_live & (
            equations.reference[equations.island[equations.gen_bus]] == equations.gen_bus
        )
        self._room = np.minimum(flow.network.gens.p_max_mw, _MOST_MW) / base_mva - self._output
        self._open = (self._room > _ROUNDING) & (self.group >= 0)
        # What a reference bus gives beyond its capacity is owed by the rest.
        self._counted = self.at_reference if name == "slack" else self._open | self.at_reference
        self._left = self._sum(self._room * self._counted)
        if name in ("proportional", "proportional_to_pmax"):
            live = equations.island >= 0
            size = self._output
            self._whole = np.bincount(equations.island[live], flow.equipment.load.real[live], groups)
        else:
            size = 1.0 * self.at_reference if name == "slack" else self._room * self._open
            self._whole = self._sum(size)
        self._whole[np.abs(self._whole) < _ROUNDING] = np.inf
        self._share = size / self._each(self._whole, np.inf)
        # What a group supplies for each unit of need. Outputs that rise in proportion also cover the losses' share.
        self._supply = np.ones(groups)
        if name == "proportional_to_pmax":
            self._scales = self._sum(self._share) > _ROUNDING
            self._supply[self._scales] = self._sum(self._share)[self._scales]
            self._size = np.maximum(self._output, _IDLE_SIZE * self._room)

    @cached_property
    def _merit(self) -> MeritOrder:
        network = self.flow.network
        if self.name == "proportional_to_pmax":
            return proportional_order(
                self._size, self._room, np.where(self._open, self.group, -1), self.groups
            )
        return merit_order(network.gens, self.flow.gen_mw, self.group, self.groups, network.base_mva)

    def ramp(self, injection: Complexes, need: Floats, capped: bool) -> tuple[Ramp, Exhaustion | None]:
        """`capped` ends the ramp where the units have nothing left, even if the policy itself would go on."""
        rate = self._share * self._each(need, 0.0)
        exhaustion = self._exhaustion(need) if capped or self.stops else None
        end = exhaustion.distance if exhaustion else np.inf
        if (
            not self.flow.equations.distributed_slack
        ):  # it takes what is left anyway, and is watched by its imbalance
            rate[self.at_reference] = 0.0
        if self.name not in ("economic", "proportional_to_pmax"):
            return Ramp(injection, rate, NO_MERIT, NO_MERIT.price, end), exhaustion
        by_merit = self._by_merit(need)
        return Ramp(
            injection, rate * ~self._each(by_merit, False), self._merit, need * self._supply * by_merit, end
        ), exhaustion

    @property
    def stops(self) -> bool:
        """Whether the policy itself keeps units within Pmax."""
        return self.name in ("proportional_to_pmax", "headroom", "economic")

    def _by_merit(self, need: Floats) -> Flags:
        """A falling demand has no merit order here, and is shared in a straight line."""
        return (need > 0) & (np.diff(self._merit.first_block) > 0)

    def _exhaustion(self, need: Floats) -> Exhaustion | None:
        shared = self.flow.equations.distributed_slack
        found = []
        for group, rising in enumerate((need * self._supply).tolist()):
            if rising > _ROUNDING and (shared or self.name != "slack"):
                units = self._counted & (self.group == group)
                found.append(Exhaustion(max(float(self._left[group]), 0.0) / rising, units, rising, group))
        return min(found, key=lambda each: each.distance, default=None)

    def gradient(self, need: Floats, distance: float, worth: Floats) -> PolicyGradient:
        """From a quantity's derivative by each unit's added output at a distance, to those by what decides it."""
        mean = self._sum(worth * self._share)
        scale = self._each(distance * need / self._whole, 0.0)
        nothing, no_demand = np.zeros(len(worth)), np.zeros(self.groups)
        if self.name == "slack":
            return PolicyGradient(nothing, nothing, mean, no_demand)
        if self.name in ("proportional", "proportional_to_pmax"):
            gradient = PolicyGradient(worth * scale, nothing, mean, -distance * need * mean / self._whole)
            if self.stops:
                for group in np.flatnonzero(self._by_merit(need)).tolist():
                    self._hand_over(gradient, group, distance * need[group], worth)
            return gradient
        by_p_max = (worth - self._each(mean, 0.0)) * scale * self._open
        by_output = -by_p_max
        for group in np.flatnonzero(self._by_merit(need)).tolist() if self.name == "economic" else ():
            supplied, members = distance * need[group], self.group == group
            added, more = (loaded(self._merit, group, supplied + extra, len(worth)) for extra in (0, 1e-6))
            mean[group] = worth @ (more - added) / max((more - added).sum(), 1e-12)
            gain = (worth - mean[group]) * (added > _ROUNDING)
            by_output[members], by_p_max[members] = (
                -gain[members],
                (gain * (added > self._room - 1e-7))[members],
            )
        return PolicyGradient(by_output, by_p_max, mean, no_demand)

    def _hand_over(self, gradient: PolicyGradient, group: int, needed: float, worth: Floats) -> None:
        """Overwrite one group's part of `gradient` with that of `proportional_to_pmax`.

        Each unit adds min(multiple x size, room), and together they add `needed` x outputs / demand.
        """
        members, supply = self.group == group, self._supply[group]
        knots = slice(*self._merit.first_knot[group : group + 2])
        multiple = np.interp(needed * supply, self._merit.supplied[knots], self._merit.price[knots])
        rising = members & self._open & (multiple * self._size <= self._room * (1 + 1e-6))
        full = members & ~rising & (self._room > -_ROUNDING)
        marginal = np.average(worth[rising], weights=self._size[rising])
        by_size = multiple * (worth - marginal) * (rising & (self._size == self._output))
        by_room = (worth - marginal) * full
        by_total = marginal * needed / self._whole[group] * self._scales[group]
        gradient.by_output[members] = (by_size - by_room + by_total)[members]
        gradient.by_p_max[members] = by_room[members]
        gradient.by_need[group], gradient.by_demand[group] = marginal * supply, -by_total * supply

    def exhaustion_gradient(self, need: Floats, exhaustion: Exhaustion) -> PolicyGradient:
        """The derivatives of the distance at which the units run out."""
        group, by_room = exhaustion.group, exhaustion.units / exhaustion.rate
        this = 1.0 * (np.arange(self.groups) == group)
        if self.name != "proportional_to_pmax":
            return PolicyGradient(-by_room, by_room, this / -need[group], 0 * this)
        # The distance is room x demand / (need x outputs).
        by_demand = exhaustion.distance / self._whole[group] * self._scales[group]
        by_output = -by_room - (self.group == group) * by_demand / self._supply[group]
        return PolicyGradient(by_output, by_room, this / -need[group], this * by_demand)

    def _sum(self, values: Floats) -> Floats:
        return np.bincount(self.group + 1, values, self.groups + 1)[1:].astype(float)

    def _each(self, by_group: np.ndarray, outside: float) -> np.ndarray:
        """(gens,) the value of each unit's group."""
        return np.concatenate([by_group, [outside]])[self.group]
