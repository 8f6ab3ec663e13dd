"""Operating policies: which units answer a rise in demand, and when they have nothing left.

Units are in groups, such as islands or a transfer's source areas, and each group supplies its own `need`: so
much for each unit of distance. Per unit throughout.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..powerflow.solution import PowerFlow
from .merit_order import NO_MERIT, loaded, merit_order
from .ramp import MeritOrder, Ramp

PolicyName = Literal["proportional", "slack", "headroom", "economic"]
_ROUNDING = 1e-9
_MOST_MW = 1e6


class Exhaustion(NamedTuple):
    """Where some units have given all that they have."""

    distance: float
    units: Flags
    rate: float  # at which they rise, together
    group: int  # -1 if it is one unit and not a whole group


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
        if name == "proportional":
            live = equations.island >= 0
            size = self._output
            self._whole = np.bincount(equations.island[live], flow.equipment.load.real[live], groups)
        else:
            size = 1.0 * self.at_reference if name == "slack" else self._room * self._open
            self._whole = self._sum(size)
        self._whole[np.abs(self._whole) < _ROUNDING] = np.inf
        self._share = size / self._each(self._whole, np.inf)

    @cached_property
    def _merit(self) -> MeritOrder:
        network = self.flow.network
        return merit_order(network.gens, self.flow.gen_mw, self.group, self.groups, network.base_mva)

    def ramp(
        self, injection: Complexes, need: Floats, capped: bool, cutoff: float
    ) -> tuple[Ramp, Exhaustion | None]:
        """`capped` holds even `slack` and `proportional` to Pmax: units that rise by `cutoff`, and all together."""
        rate = self._share * self._each(need, 0.0)
        exhaustion = self._exhaustion(need, rate, cutoff) if capped or self.stops else None
        end = exhaustion.distance if exhaustion else np.inf
        if (
            not self.flow.equations.distributed_slack
        ):  # it takes what is left anyway, and is watched by its imbalance
            rate[self.at_reference] = 0.0
        if self.name != "economic":
            return Ramp(injection, rate, NO_MERIT, NO_MERIT.price, end), exhaustion
        by_merit = self._by_merit(need)
        return Ramp(
            injection, rate * ~self._each(by_merit, False), self._merit, need * by_merit, end
        ), exhaustion

    @property
    def stops(self) -> bool:
        """Whether the policy itself keeps units within Pmax."""
        return self.name in ("headroom", "economic")

    def _by_merit(self, need: Floats) -> Flags:
        """A falling demand has no merit order here, and is shared as by `headroom`."""
        return (need > 0) & (np.diff(self._merit.first_knot) > 0)

    def _exhaustion(self, need: Floats, rate: Floats, cutoff: float) -> Exhaustion | None:
        shared = self.flow.equations.distributed_slack
        found = []
        for group, rising in enumerate(need.tolist()):
            if rising > _ROUNDING and (shared or self.name != "slack"):
                units = self._counted & (self.group == group)
                found.append(Exhaustion(max(float(self._left[group]), 0.0) / rising, units, rising, group))
        if self.name == "proportional":
            for g in np.flatnonzero((rate > max(cutoff, _ROUNDING)) & (shared | ~self.at_reference)):
                unit = np.arange(len(rate)) == g
                found.append(Exhaustion(max(float(self._room[g]), 0.0) / rate[g], unit, rate[g], -1))
        return min(found, key=lambda each: each.distance, default=None)

    def gradient(self, need: Floats, distance: float, worth: Floats) -> PolicyGradient:
        """From a quantity's derivative by each unit's added output at a distance, to those by what decides it."""
        mean = self._sum(worth * self._share)
        scale = self._each(distance * need / self._whole, 0.0)
        nothing, no_demand = np.zeros(len(worth)), np.zeros(self.groups)
        if self.name == "slack":
            return PolicyGradient(nothing, nothing, mean, no_demand)
        if self.name == "proportional":
            return PolicyGradient(worth * scale, nothing, mean, -distance * need * mean / self._whole)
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

    def exhaustion_gradient(self, need: Floats, exhaustion: Exhaustion) -> PolicyGradient:
        """The derivatives of the distance at which the units run out."""
        by_room = exhaustion.units / exhaustion.rate
        if exhaustion.group < 0:
            gradient = self.gradient(need, exhaustion.distance, -by_room)
            return gradient._replace(by_output=gradient.by_output - by_room, by_p_max=by_room)
        by_need = (np.arange(self.groups) == exhaustion.group) / -exhaustion.rate
        return PolicyGradient(-by_room, by_room, by_need, np.zeros(self.groups))

    def _sum(self, values: Floats) -> Floats:
        return np.bincount(self.group + 1, values, self.groups + 1)[1:].astype(float)

    def _each(self, by_group: np.ndarray, outside: float) -> np.ndarray:
        """(gens,) the value of each unit's group."""
        return np.concatenate([by_group, [outside]])[self.group]
