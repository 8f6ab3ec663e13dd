"""The search for the true solution of one set of equations: which starts are tried, and in what order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Ints
from ..model.network import Network
from .cold_start import cold_start
from .equations import Equations
from .newton import (
    DIVERGED,
    DIVERGED_AT_LIMITS,
    LIMITS_CYCLE,
    LOWER_BRANCH,
    SOLVED,
    newton,
    pivoting_newton,
    start_state,
)
from .pattern import Pattern
from .solution import PowerFlow
from .state import NewtonWorkspace, SolverState, new_workspace
from .stored_start import stored_voltages, widest_angle
from .upper_branch import DOUBTFUL, UPPER, branch_of_solution

_STALE_DEGREES = 45.0  # stored angles that differ by more across a branch are not tried first
_AS_STORED_PU = 1e-3


class NewtonRun(NamedTuple):
    status: int  # SOLVED or a key of REASONS
    state: SolverState
    work: NewtonWorkspace
    unstable: bool = False


class SolutionSearch:
    """From a flow of the same buses if there is one `near`, else from the network's stored voltages.

    Unless `thorough`, a grid that fails at its reactive limits gets no second try, which all but never rescues it.
    """

    def __init__(
        self, network: Network, pattern: Pattern, near: PowerFlow | None, tolerance: float, thorough: bool
    ) -> None:
        self._network, self._pattern, self._warm = network, pattern, near is not None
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
        failures = []
        for run in self._warm_runs(equations) if self._warm else self._first_runs(equations):
            if run.status == SOLVED:
                return run
            failures.append(run)
        for run in failures if not self._warm else ():
            if (
                run.status == LOWER_BRANCH
                and np.abs(run.state.voltage - self._voltage)[equations.island >= 0].max() < _AS_STORED_PU
            ):
                return run._replace(status=SOLVED, unstable=True)
        return next((run for run in reversed(failures) if run.status != DIVERGED), failures[-1])

    def _warm_runs(self, equations: Equations) -> Iterator[NewtonRun]:
        yield (warm := self._newton(equations, self._voltage, self._at_limit))
        if warm.status != DIVERGED_AT_LIMITS or self._thorough:
            cold = cold_start(self._network, self._pattern, equations, self._voltage)
            yield (run := self._newton(equations, cold, trusted=True, worst_first=True))
            if not (np.isfinite(warm.work.blocks).all() and np.isfinite(run.work.blocks).all()):
                yield self._newton(equations, self._voltage, self._at_limit, trusted=True, pivoting=True)

    def _first_runs(self, equations: Equations) -> Iterator[NewtonRun]:
        network, pattern, stored = self._network, self._pattern, self._voltage
        widest = widest_angle(
            pattern, equations.branch_live, network.buses.va_degrees, network.branches.shift_degrees
        )
        if widest <= _STALE_DEGREES:
            yield self._newton(equations, stored)
        cold = cold_start(network, pattern, equations, stored)
        yield (run := self._newton(equations, cold, trusted=True))
        if run.status in (DIVERGED_AT_LIMITS, LIMITS_CYCLE, LOWER_BRANCH):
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
        state = start_state(
            equations, voltage, np.zeros(len(voltage), np.int8) if at_limit is None else at_limit
        )
        work, method = new_workspace(self._pattern, equations), pivoting_newton if pivoting else newton
        status = method(self._pattern, equations, state, work, self._tolerance, worst_first)
        if status == SOLVED:
            branch = branch_of_solution(self._network, self._pattern, equations, state, work)
            status = SOLVED if branch == UPPER or (branch == DOUBTFUL and trusted) else LOWER_BRANCH
        return NewtonRun(status, state, work)
