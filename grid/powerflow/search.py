"""The search for the true solution of one set of equations: which starts are tried, and in what order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Ints
from ..kernel import kernel
from ..model.network import Network
from .cold_start import cold_start
from .equations import Equations
from .linear import mismatch
from .newton import (
    DIVERGED,
    DIVERGED_AT_LIMITS,
    LIMITS_CYCLE,
    LOAD_COLLAPSE,
    LOWER_BRANCH,
    NO_VOLTAGE_HELD,
    SOLVED,
    newton,
    pivoting_newton,
    start_state,
)
from .pattern import Pattern
from .solution import PowerFlow
from .state import NewtonWorkspace, SolverState, new_workspace
from .stored_start import stored_limits, stored_voltages, widest_angle
from .upper_branch import DOUBTFUL, UPPER, branch_of_solution, has_usual_pivots, unusual_pivots
from .zip_loads import COLLAPSED_LOAD_PU

_STALE_DEGREES = 45.0  # stored angles that differ by more across a branch are not tried first
_AS_STORED_PU = 1e-3
_SHORTEST_STRIDE = 0.1  # of a change that is made in stages


class NewtonRun(NamedTuple):
    status: int  # SOLVED or a key of REASONS
    state: SolverState
    work: NewtonWorkspace
    unstable: bool = False
    replaces_stored: bool = False  # the case stores another solution, which is unstable


class SolutionSearch:
    """From a flow of the same buses if there is one `near`, else from the network's stored voltages.

    Unless `thorough`, a grid that fails at its reactive limits gets no second try, which all but never rescues it.
    """

    def __init__(
        self, network: Network, pattern: Pattern, near: PowerFlow | None, tolerance: float, thorough: bool
    ) -> None:
        self._network, self._pattern, self._near = network, pattern, near
        self._tolerance, self._thorough = tolerance, thorough
        if near is None:
            self._voltage, self._at_limit = (
                stored_voltages(pattern, network.buses.vm, network.buses.va_degrees),
                None,
            )
        else:
            same_buses = slice(None) if near.pattern is pattern else near.pattern.position[pattern.order]
            self._voltage, self._at_limit = near.state.voltage[same_buses], near.state.at_limit[same_buses]

    def run(self, equations: Equations) -> NewtonRun:
        """The first run that solves, else the one whose failure says most.

        A case that stores an unstable solution, and has no stable one, comes back as it is stored and is marked.
        """
        failures, stored = [], None
        for run in self._warm_runs(equations) if self._near else self._first_runs(equations):
            if run.status == SOLVED:
                return run._replace(replaces_stored=True) if stored else run
            failures.append(run)
            if run.status == LOWER_BRANCH and not (self._near or stored):
                moved = np.abs(run.state.voltage - self._voltage)[equations.island >= 0].max()
                stored = run if moved < _AS_STORED_PU else None
        if stored:
            return stored._replace(status=SOLVED, unstable=True)
        return next((run for run in reversed(failures) if run.status != DIVERGED), failures[-1])

    def joined(self, equations: Equations, islands: list[SolverState]) -> NewtonRun:
        """From the solutions of all the islands, each found by itself."""
        voltage = np.sum([each.voltage for each in islands], axis=0)
        at_limit = np.array(np.sum([each.at_limit for each in islands], axis=0), np.int8)
        return self._newton(equations, voltage, at_limit, trusted=True)

    def _warm_runs(self, equations: Equations) -> Iterator[NewtonRun]:
        yield (warm := self._newton(equations, self._voltage, self._at_limit))
        if len(equations.reference) > 1:
            return  # a small island is the likely cause, and each is searched by itself next
        if warm.status == LIMITS_CYCLE or (warm.status == DIVERGED_AT_LIMITS and not self._thorough):
            return  # a cycle has been through every order of switching already
        cold = cold_start(self._network, self._pattern, equations, self._voltage)
        yield (run := self._newton(equations, cold, trusted=True, worst_first=True))
        singular_block = warm.status == DIVERGED and not np.isfinite(warm.work.blocks).all()
        if singular_block and run.status == DIVERGED:
            yield self._newton(equations, self._voltage, self._at_limit, trusted=True, pivoting=True)
        if self._thorough and warm.status != DIVERGED_AT_LIMITS and (run := self._gradually(equations)):
            yield run

    def _gradually(self, equations: Equations) -> NewtonRun | None:
        """Make the change from the near flow in stages, for a solution too far off to reach in one.

        Injections that cancel the change at the near flow's voltages are taken away by degrees (a homotopy).
        """
        assert self._near and self._at_limit is not None
        state, work = (
            start_state(equations, self._voltage, self._at_limit),
            new_workspace(self._pattern, equations),
        )
        mismatch(self._pattern, equations, state, work)
        holding = (equations.control.v_set > 0) & (state.at_limit == 0)
        given_before = self._near.work.reactive[self._near.pattern.position[self._pattern.order]]
        unbalanced = work.residual[:, 0] + 1j * np.where(
            holding, given_before - work.reactive, work.residual[:, 1]
        )
        left, stride = 1.0, 0.5
        while stride >= _SHORTEST_STRIDE:
            partly = equations._replace(injection=equations.injection - max(left - stride, 0) * unbalanced)
            run = self._newton(partly, state.voltage, state.at_limit)
            if run.status != SOLVED:
                stride = min(stride, left) / 2
            elif stride >= left:
                return run
            else:
                state, left = run.state, left - stride
        return None

    def _first_runs(self, equations: Equations) -> Iterator[NewtonRun]:
        network, pattern, stored = self._network, self._pattern, self._voltage
        widest = widest_angle(
            pattern, equations.branch_live, network.buses.va_degrees, network.branches.shift_degrees
        )
        if widest <= _STALE_DEGREES:
            gen_q = network.gens.q_mvar / network.base_mva
            yield self._newton(
                equations, stored, stored_limits(equations.control, equations.gen_bus, gen_q, stored)
            )
        cold = cold_start(network, pattern, equations, stored)
        yield (run := self._newton(equations, cold, trusted=True))
        if run.status in (DIVERGED_AT_LIMITS, LIMITS_CYCLE, LOWER_BRANCH, NO_VOLTAGE_HELD):
            yield self._newton(equations, cold, trusted=True, worst_first=True)
        if widest > _STALE_DEGREES:
            yield self._newton(equations, stored)
        if run.status == DIVERGED:
            flat = np.exp(1j * np.angle(stored[equations.reference]))[equations.island]
            yield self._newton(equations, flat, trusted=True)
            yield self._newton(equations, cold, trusted=True, pivoting=True)

    def _newton(
        self,
        equations: Equations,
        voltage: Complexes,
        at_limit: Ints | None = None,
        *,
        trusted: bool = False,
        worst_first: bool = False,
        pivoting: bool = False,
    ) -> NewtonRun:
        """A `trusted` start is far from any false solution, so what it reaches gets the benefit of the doubt."""
        pattern, at_limit = self._pattern, np.zeros(len(voltage), np.int8) if at_limit is None else at_limit
        method = _pivoting_run if pivoting else _newton_run
        status, state, work, usual = method(
            pattern, equations, voltage, at_limit, self._tolerance, worst_first
        )
        if status == SOLVED and not usual and not self._has_pivots_of_near(equations, work):
            branch = branch_of_solution(self._network, pattern, equations, state, work)
            status = SOLVED if branch == UPPER or (branch == DOUBTFUL and trusted) else LOWER_BRANCH
        loads = equations.zip_loads
        if status == SOLVED and len(loads.bus):
            vm = np.abs(state.voltage[loads.bus[loads.load != 0]])
            status = LOAD_COLLAPSE if ((vm > 0) & (vm < COLLAPSED_LOAD_PU - 1e-6)).any() else SOLVED
        return NewtonRun(status, state, work)

    def _has_pivots_of_near(self, equations: Equations, work: NewtonWorkspace) -> bool:
        """With the same reactances, the signs that a true solution had are the right ones."""
        near = self._near
        if (
            not near
            or near.unstable
            or near.pattern is not self._pattern
            or near.network.branches.x is not self._network.branches.x
        ):
            return False
        return np.array_equal(unusual_pivots(equations, work), unusual_pivots(near.equations, near.work))


@kernel
def _newton_run(
    pattern: Pattern,
    equations: Equations,
    voltage: Complexes,
    at_limit: Ints,
    tolerance: float,
    worst_first: bool,
) -> tuple[int, SolverState, NewtonWorkspace, bool]:
    """The status, the state and workspace, and whether the pivots are the usual ones."""
    state, work = start_state(equations, voltage, at_limit), new_workspace(pattern, equations)
    status = newton(pattern, equations, state, work, tolerance, worst_first)
    return status, state, work, has_usual_pivots(equations, work)


def _pivoting_run(
    pattern: Pattern,
    equations: Equations,
    voltage: Complexes,
    at_limit: Ints,
    tolerance: float,
    worst_first: bool,
) -> tuple[int, SolverState, NewtonWorkspace, bool]:
    state, work = start_state(equations, voltage, at_limit), new_workspace(pattern, equations)
    status = pivoting_newton(pattern, equations, state, work, tolerance, worst_first)
    return status, state, work, has_usual_pivots(equations, work)
