"""The continuation power flow (CPF): how far a grid can go in a direction, and what that distance depends on."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..model.key_families import GEN_P_MAX, LOAD_P
from ..powerflow.linear import solve_jacobian_transposed
from ..powerflow.sensitivity import Sensitivities, held_voltages, outputs_adjoint
from ..powerflow.solution import PowerFlow
from ..powerflow.solve import solve
from ..powerflow.state import SolverState, new_workspace
from ..powerflow.zip_loads import load_factors
from .corrector import CpfProblem, new_storage
from .limit_sensitivity import cpf_limits, excess_sensitivities
from .limits import (
    DISTANCE,
    HIGH_VOLTAGE,
    LOW_VOLTAGE,
    REFERENCE_OUTPUT,
    SET_POINT,
    TO_END,
    read_limit_excess,
)
from .path import ENDLESS, NO_START, STEP_SHRANK, TOO_MANY_STEPS, trace_path
from .policy import Exhaustion, Policy, PolicyGradient
from .ramp import Schedule

_STALL_REASONS = {
    STEP_SHRANK: "its step kept shrinking",
    TOO_MANY_STEPS: "it ran out of steps",
    NO_START: "the Jacobian is singular where it starts",
}


class CpfEnd(NamedTuple):
    """What ended a path. An element is `branch`, `bus` or `gen`, and its row in the network."""

    kind: Literal["thermal", "voltage", "overvoltage", "collapse", "generation", "stalled", "none"]
    element: tuple[str, int] | None = None  # at a collapse, the bus whose voltage falls fastest
    induced_by: tuple[str, int] | None = None  # the unit whose reactive limit is itself the collapse


@dataclass(frozen=True, eq=False)
class CpfResult:
    """The end of a path, in per unit. `kind` and `index` are an event of limits.py; a kind below 0 is from path.py.

    At a distance of 0 the derivatives are those of the limit that is exceeded: they point the way back inside.
    """

    flow: PowerFlow  # where the path began
    policy: Policy
    need: Floats
    problem: CpfProblem
    exhaustion: Exhaustion | None
    kind: int
    index: int
    slot: int
    signed_distance: float  # rounding may put it a hair below 0
    exceeded: int  # limits, at the end

    @property
    def distance(self) -> float:
        return max(self.signed_distance, 0.0)

    @property
    def distance_mw(self) -> float:
        """Infinite where nothing ends the path."""
        return np.inf if self.kind == ENDLESS else self.distance * self.flow.network.base_mva

    @property
    def found_end(self) -> bool:
        """False if the path stalled or has no end."""
        return self.kind >= 0

    @property
    def stall_reason(self) -> str | None:
        """Why the continuation gave up, if it did."""
        return _STALL_REASONS.get(self.kind)

    @property
    def at_stop(self) -> bool:
        """Whether the path went as far as it was asked to."""
        return self.kind == DISTANCE and not self.exhaustion

    @property
    def exhausted(self) -> bool:
        """Whether the path ended because the units had no more to give."""
        return self.kind == DISTANCE and self.exhaustion is not None

    @property
    def at_equipment_limit(self) -> bool:
        """Whether a rating, a voltage limit or the reference bus's capacity ended the path."""
        return 0 <= self.kind < SET_POINT

    @cached_property
    def end(self) -> CpfEnd:
        kind, index, equations, order = self.kind, self.index, self.flow.equations, self.flow.pattern.order
        if not self.found_end:
            return CpfEnd("none" if kind == ENDLESS else "stalled")
        if kind <= TO_END:
            return CpfEnd("thermal", ("branch", index))
        if kind <= HIGH_VOLTAGE:
            return CpfEnd("voltage" if kind == LOW_VOLTAGE else "overvoltage", ("bus", int(order[index])))
        if kind == REFERENCE_OUTPUT:
            return CpfEnd("generation", ("gen", int(self.flow.reference_units[index])))
        if kind == DISTANCE:
            units = np.flatnonzero(self.exhaustion.units) if self.exhaustion else ()
            return CpfEnd("generation", ("gen", int(units[0])) if len(units) == 1 else None)
        speeds = np.abs(self._tangent)
        speeds[equations.reference, 0] = 0
        speeds[held_voltages(equations, self.state), 1] = 0
        weakest = int(order[np.argmax(speeds[:, 1] if speeds[:, 1].any() else speeds[:, 0])])
        units = np.flatnonzero(self.flow.gen_regulating & (equations.gen_bus == index))
        limited = ("gen", int(units[0])) if len(units) else ("bus", int(order[index]))
        return CpfEnd("collapse", ("bus", weakest), limited if kind == SET_POINT else None)

    @property
    def voltage_slopes(self) -> Floats:
        """(buses,) the derivative of ln V by the distance, at the end."""
        return self._tangent[self.flow.pattern.position, 1]

    @property
    def passed_over(self) -> int:
        """How many limits were run through, for being pushed by less than the cutoff."""
        return self.exceeded if self.distance > 0 else 0

    @property
    def state(self) -> SolverState:
        return SolverState(*(array[self.slot] for array in self.problem.storage[:3]))

    @property
    def _tangent(self) -> Floats:
        """(n, 2) in solver order. At a nose, J's right null vector."""
        return self.problem.storage.tangent[self.slot]

    @property
    def overshoot(self) -> float:
        """How far back along the path a limit that is exceeded at its start lies, to first order."""
        return self.excess / self.excess_slope

    @property
    def excess(self) -> float:
        """Over the limit that ended the path. It is above 0 only if the path ended at its start."""
        limits, equations = self.problem.limits, self.flow.equations
        return read_limit_excess(limits, equations, self.state, self.kind, self.index).excess

    @property
    def excess_slope(self) -> float:
        """The derivative of `excess` by the distance."""
        return -1 / self._limit_sensitivities.scale

    @property
    def voltage(self) -> Complexes:
        return self.state.voltage[self.flow.pattern.position]

    def arrived(self) -> PowerFlow:
        """The power flow at the end of the path, as that of a network with other loads and schedules."""
        flow, network = self.flow, self.flow.network
        added = self.problem.ramp.injection[flow.pattern.position] * (self.distance * network.base_mva)
        buses = network.buses
        buses = replace(buses, load_mw=buses.load_mw - added.real, load_mvar=buses.load_mvar - added.imag)
        near = replace(flow, state=self.state)
        network, settings = flow.as_dispatched(replace(network, buses=buses))
        gens = replace(network.gens, p_mw=self.problem.schedule.equations.gen_p * network.base_mva)
        return solve(replace(network, gens=gens), settings, near)

    @cached_property
    def normal(self) -> Complexes:
        """(buses,) the distance's derivative by a fixed fall in load, d/dP + j d/dQ. At a nose, J's left null vector."""
        if not self._limit_sensitivities.adjoints:
            return np.zeros(len(self.flow.network.buses), np.complex128)
        factors = load_factors(self.problem.schedule.equations.zip_loads, self.state.voltage)[0]
        by_injection = (self._limit_sensitivities.adjoints[0].by_injection * factors).view(np.complex128)[
            :, 0
        ]
        return by_injection[self.flow.pattern.position] * self._limit_sensitivities.scale

    @property
    def by_need(self) -> Floats:
        """(groups,) the distance's derivative by a fixed rise in what each group supplies."""
        return self._policy_gradient.by_need

    @cached_property
    def sensitivities(self) -> Sensitivities:
        """Of the distance, with the direction's injections and needs held. The policy reads the present outputs."""
        flow, gradient, found = self.flow, self._policy_gradient, self._limit_sensitivities
        if gradient.by_output.any():
            present = outputs_adjoint(self.policy.flow, gradient.by_output / found.scale)
            found = Sensitivities(flow, (*found.adjoints, present), found.direct, found.scale)
        more = [(GEN_P_MAX, gradient.by_p_max / flow.network.base_mva)]
        if gradient.by_demand.any():
            island = flow.equations.island[flow.pattern.position]
            more.append((LOAD_P, np.append(gradient.by_demand, 0.0)[island] / flow.network.base_mva))
        return found.times(1.0, more)

    @cached_property
    def _limit_sensitivities(self) -> Sensitivities:
        """The excess stays 0, so the distance makes up for any change in it at the excess's own rate."""
        if not 0 <= self.kind < DISTANCE:
            return Sensitivities(self.flow, ())
        pattern, _, limits, schedule, work, _ = self.problem

        def solve_transposed(by_unknowns: Floats) -> Floats:
            solve_jacobian_transposed(pattern, schedule.equations, work, by_unknowns)
            return by_unknowns

        solved = schedule.equations, self.state, work.pickup
        excess = excess_sensitivities(self.flow, limits, (self.kind, self.index), solved, solve_transposed)
        return excess.times(-1 / float(np.vdot(excess.adjoints[0].by_injection, schedule.direction)))

    @cached_property
    def _policy_gradient(self) -> PolicyGradient:
        if self.kind == DISTANCE and self.exhaustion:
            return self.policy.exhaustion_gradient(self.need, self.exhaustion)
        found = self._limit_sensitivities
        worth = found.adjoints[0].by_schedule * found.scale if found.adjoints else 0.0 * self.flow.gen_mw
        return self.policy.gradient(self.need, self.distance, worth)


class Continuation:
    """Paths from one solved grid under one policy, to the first of some kinds of limit or to a collapse."""

    def __init__(
        self,
        policy: Policy,
        kinds: Collection[str],
        cutoff: float,
        emergency: bool,
        disturbed: PowerFlow | None = None,
    ) -> None:
        """A limit counts if a unit of distance pushes a branch by `cutoff`, or a voltage by a tenth of it on 100 MVA.

        `disturbed` is the policy's grid after an outage. Paths then start there, with the units moving as the policy
        planned before it, and the slack makes up for those that are lost.
        """
        self.policy, self.flow = policy, disturbed or policy.flow
        self._capped = "generation" in kinds
        if self._capped and not (policy.stops or self.flow.equations.distributed_slack):
            kinds = (*kinds, "reference")
        self._limits = cpf_limits(self.flow, kinds, cutoff, emergency)

    def trace(
        self, injection: Complexes, need: Floats, stop: float = np.inf, after: CpfResult | None = None
    ) -> CpfResult:
        """`injection` is (buses,) and `need` (groups,), for each unit of distance.

        The path ends at `stop` if nothing ends it before. `after` is an earlier stop on the same path.
        """
        pattern, start = self.flow.pattern, self.flow.equations
        injection = np.where(start.island >= 0, injection[pattern.order], 0j)
        ramp, exhaustion = self.policy.ramp(injection, need, self._capped)
        ramp = ramp._replace(gen_rate=ramp.gen_rate * start.gen_live)
        if stop < ramp.end:
            ramp, exhaustion = ramp._replace(end=float(stop)), None
        loads = start.zip_loads._replace(load=np.empty_like(start.zip_loads.load))
        moving = start._replace(
            injection=np.empty_like(injection), gen_p=np.empty_like(start.gen_p), zip_loads=loads
        )
        schedule = Schedule(
            moving,
            start.injection,
            start.gen_p,
            start.zip_loads.load,
            np.empty_like(start.gen_p),
            np.empty((len(injection), 2)),
        )
        storage = new_storage(after.state if after else self.flow.state)
        problem = CpfProblem(pattern, ramp, self._limits, schedule, new_workspace(pattern, start), storage)
        end = trace_path(problem, after.distance if after else 0.0)
        return CpfResult(self.flow, self.policy, need, problem, exhaustion, *end)
