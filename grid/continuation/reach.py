"""How far a grid can go in a direction, and what that distance depends on."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Floats
from ..linear import State, new_work, solve_jacobian_transposed
from ..powerflow import Flow, solve
from ..sensitivity import GEN_P_MAX, LOAD_P, Sensitivities, outputs_adjoint
from .bounds import DISTANCE, read_gauge
from .corrector import Course, new_slots
from .excess import bounds_of, excess_sensitivities
from .path import follow
from .policy import Exhaustion, Policy, Pull
from .ramp import Schedule


@dataclass(frozen=True, eq=False)
class Reach:
    """The end of a path, in per unit. `kind` and `index` are a mark of bounds.py; a kind below 0 is from path.py.

    At a distance of 0 the derivatives are those of the limit that is exceeded: they point the way back inside.
    """

    policy: Policy
    need: Floats
    course: Course
    exhaustion: Exhaustion | None
    kind: int
    index: int
    slot: int
    signed_distance: float  # rounding may put it a hair below 0
    exceeded: int  # limits, at the end

    @property
    def flow(self) -> Flow:
        """Where the path began."""
        return self.policy.flow

    @property
    def distance(self) -> float:
        return max(self.signed_distance, 0.0)

    @property
    def passed_over(self) -> int:
        """How many limits were run through, for being pushed by less than the cutoff."""
        return self.exceeded if self.distance > 0 else 0

    @property
    def state(self) -> State:
        return State(*(array[self.slot] for array in self.course.slots[:3]))

    @property
    def tangent(self) -> Floats:
        """(n, 2) in solver order. At a nose, J's right null vector."""
        return self.course.slots.tangent[self.slot]

    @property
    def overshoot(self) -> float:
        """How far back along the path a limit that is exceeded at its start lies, to first order."""
        reading = read_gauge(self.course.bounds, self.flow.equations, self.state, self.kind, self.index)
        return -reading.excess * self._at_limit.scale

    @property
    def voltage(self) -> Complexes:
        return self.state.voltage[self.flow.pattern.position]

    def arrived(self) -> Flow:
        """The power flow at the end of the path, as that of a network with other loads and schedules."""
        flow, network = self.flow, self.flow.network
        added = self.course.ramp.injection[flow.pattern.position] * (self.distance * network.base_mva)
        buses = network.buses
        buses = replace(buses, load_mw=buses.load_mw - added.real, load_mvar=buses.load_mvar - added.imag)
        gens = replace(network.gens, p_mw=self.course.schedule.equations.gen_p * network.base_mva)
        near = replace(flow, state=self.state)
        return solve(replace(network, buses=buses, gens=gens), flow.settings, near)

    @cached_property
    def normal(self) -> Complexes:
        """(buses,) the distance's derivative by a fixed injection, d/dP + j d/dQ. At a nose, J's left null vector."""
        if not self._at_limit.adjoints:
            return np.zeros(len(self.flow.network.buses), np.complex128)
        by_injection = self._at_limit.adjoints[0].by_injection.view(np.complex128)[:, 0]
        return by_injection[self.flow.pattern.position] * self._at_limit.scale

    @property
    def by_need(self) -> Floats:
        """(groups,) the distance's derivative by a fixed rise in what each group supplies."""
        return self._pull.by_need

    @cached_property
    def sensitivities(self) -> Sensitivities:
        """Of the distance, with the direction's injections and needs held. The policy reads the present outputs."""
        flow, pull, found = self.flow, self._pull, self._at_limit
        if pull.by_output.any():
            present = outputs_adjoint(flow, pull.by_output / found.scale)
            found = Sensitivities(flow, (*found.adjoints, present), found.direct, found.scale)
        more = [(GEN_P_MAX, pull.by_p_max / flow.network.base_mva)]
        if pull.by_demand.any():
            island = flow.equations.island[flow.pattern.position]
            more.append((LOAD_P, np.append(pull.by_demand, 0.0)[island] / flow.network.base_mva))
        return found.times(1.0, more)

    @cached_property
    def _at_limit(self) -> Sensitivities:
        """The excess stays 0, so the distance makes up for any change in it at the excess's own rate."""
        if not 0 <= self.kind < DISTANCE:
            return Sensitivities(self.flow, ())
        pattern, _, bounds, schedule, work, _ = self.course

        def solve_transposed(gradient: Floats) -> Floats:
            solve_jacobian_transposed(pattern, schedule.equations, work, gradient)
            return gradient

        solved = schedule.equations, self.state, work.pickup
        excess = excess_sensitivities(self.flow, bounds, (self.kind, self.index), solved, solve_transposed)
        return excess.times(-1 / float(np.vdot(excess.adjoints[0].by_injection, schedule.direction)))

    @cached_property
    def _pull(self) -> Pull:
        if self.kind == DISTANCE and self.exhaustion:
            return self.policy.pull_exhaustion(self.need, self.exhaustion)
        found = self._at_limit
        worth = found.adjoints[0].by_schedule * found.scale if found.adjoints else 0.0 * self.flow.gen_mw
        return self.policy.pull(self.need, self.distance, worth)


class Tracer:
    """Paths from one solved grid under one policy, to the first of some kinds of limit or to a collapse."""

    def __init__(self, policy: Policy, limits: Collection[str], cutoff: float, emergency: bool) -> None:
        """A limit counts if a unit of distance pushes a branch by `cutoff`, or a voltage by a tenth of it on 100 MVA."""
        self.policy, self.flow, self._cutoff = policy, policy.flow, cutoff
        self._capped = "generation" in limits
        if self._capped and not (policy.stops or self.flow.equations.shared):
            limits = (*limits, "reference")
        self._bounds = bounds_of(self.flow, limits, cutoff, emergency)

    def reach(
        self, injection: Complexes, need: Floats, stop: float = np.inf, after: Reach | None = None
    ) -> Reach:
        """`injection` is (buses,) and `need` (groups,), for each unit of distance.

        The path ends at `stop` if nothing ends it before. `after` is an earlier stop on the same path.
        """
        pattern, start = self.flow.pattern, self.flow.equations
        injection = np.where(start.island >= 0, injection[pattern.order], 0j)
        ramp, exhaustion = self.policy.ramp(injection, need, self._capped, self._cutoff)
        if stop < ramp.end:
            ramp, exhaustion = ramp._replace(end=float(stop)), None
        moving = start._replace(injection=np.empty_like(injection), gen_p=np.empty_like(start.gen_p))
        schedule = Schedule(
            moving, start.injection, start.gen_p, np.empty_like(start.gen_p), np.empty((len(injection), 2))
        )
        slots = new_slots(after.state if after else self.flow.state)
        course = Course(pattern, ramp, self._bounds, schedule, new_work(pattern, start), slots)
        return Reach(self.policy, need, course, exhaustion, *follow(course, after.distance if after else 0.0))
