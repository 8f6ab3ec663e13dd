"""The Newton-Raphson power flow, with PV/PQ switching."""

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel, kernel
from .equations import Equations
from .jacobian import Jacobian
from .linear import NewtonWorkspace, SolverState, advance, linearise, mismatch, new_workspace, solve_jacobian
from .pattern import Pattern
from .pv_pq import after_switch, switching_excess

TOLERANCE = 1e-8
SOLVED, DIVERGED, DIVERGED_AT_LIMITS, LIMITS_CYCLE, GO_ON = range(5)
REASONS = {
    DIVERGED: "Newton's method does not converge",
    DIVERGED_AT_LIMITS: "it does not converge once units reach their reactive limits",
    LIMITS_CYCLE: "units keep entering and leaving their reactive limits",
}
_MOST_ITERATIONS = 15  # between two switches
_MOST_ROUNDS = 60  # of switching
_ROUNDS_ALL_AT_ONCE = 8
_ITERATIONS, _SWITCHING_ROUNDS = range(2)  # places in `counts`; iterations are since the last switch
_CLOSE_ENOUGH_TO_SWITCH = 1e-3
_LONGEST_VOLTAGE_STEP = 0.4
_WELL_WITHIN = 0.01


@kernel
def start_state(equations: Equations, voltage: Complexes, at_limit: Ints) -> SolverState:
    """A state near the given one that fits these equations: set-points held, dead buses at 0."""
    state = SolverState(voltage.copy(), at_limit.copy(), np.zeros(len(equations.reference)))
    for i in range(len(voltage)):
        size = np.sqrt(voltage[i].real * voltage[i].real + voltage[i].imag * voltage[i].imag)
        if not size > 0:
            state.voltage[i], size = 1.0, 1.0
        limit = equations.q_max[i] if at_limit[i] > 0 else equations.q_min[i]
        if equations.v_set[i] == 0 or not np.isfinite(limit):
            state.at_limit[i] = 0
        if equations.island[i] < 0:
            state.voltage[i] = 0.0
        elif equations.v_set[i] > 0 and state.at_limit[i] == 0:
            state.voltage[i] *= equations.v_set[i] / size
    return state


@inner_kernel
def bus_switching_excess(equations: Equations, state: SolverState, reactive: float, i: int) -> float:
    """`switching_excess` of a bus whose units give this reactive power."""
    if equations.v_set[i] == 0:
        return -np.inf
    overvoltage = abs(state.voltage[i]) - equations.v_set[i] if state.at_limit[i] != 0 else 0.0
    return switching_excess(
        float(state.at_limit[i]), reactive, equations.q_min[i], equations.q_max[i], overvoltage
    )


@inner_kernel
def switch_pv_pq(
    equations: Equations, state: SolverState, work: NewtonWorkspace, tolerance: float, share_of_worst: float
) -> int:
    """After `mismatch`: switch each bus that is due by more than both thresholds. Returns how many did."""
    threshold, count = tolerance, 0
    for i in range(len(state.voltage) if share_of_worst > 0 else 0):
        reactive = work.power[i].imag - equations.injection[i].imag
        threshold = max(threshold, share_of_worst * bus_switching_excess(equations, state, reactive, i))
    for i in range(len(state.voltage)):
        reactive = work.power[i].imag - equations.injection[i].imag
        if bus_switching_excess(equations, state, reactive, i) > threshold:
            count += 1
            state.at_limit[i] = after_switch(float(state.at_limit[i]), reactive, equations.q_max[i])
            if state.at_limit[i] == 0:
                state.voltage[i] *= equations.v_set[i] / abs(state.voltage[i])
    return count


@kernel
def _review(
    pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace, counts: Ints,
    tolerance: float, worst_first: bool,
) -> int:  # fmt: skip
    """Check the true mismatch and the reactive limits. Returns GO_ON, SOLVED or a key of REASONS."""
    while True:
        error = mismatch(pattern, equations, state, work)
        # Switching all at once is quick but can cycle or overshoot; the worst first is slow but sure.
        rounds = counts[_SWITCHING_ROUNDS]
        all_at_once = rounds < _ROUNDS_ALL_AT_ONCE and not worst_first
        share = 0.0 if all_at_once else 0.5 if rounds < _MOST_ROUNDS // 2 else 0.99
        close = error < _CLOSE_ENOUGH_TO_SWITCH
        if not (close and switch_pv_pq(equations, state, work, max(error, tolerance), share)):
            break
        counts[_ITERATIONS] = 0
        counts[_SWITCHING_ROUNDS] += 1
        if counts[_SWITCHING_ROUNDS] > _MOST_ROUNDS:
            return LIMITS_CYCLE
    if error < tolerance:
        return SOLVED
    counts[_ITERATIONS] += 1
    if counts[_ITERATIONS] > _MOST_ITERATIONS or error > 1e8:
        return DIVERGED_AT_LIMITS if counts[_SWITCHING_ROUNDS] else DIVERGED
    return GO_ON


@kernel
def _step(equations: Equations, state: SolverState, move: Floats) -> None:
    longest = _LONGEST_VOLTAGE_STEP
    for i in range(len(move)):
        longest = max(longest, abs(move[i, 1]))
    advance(equations, state, move, _LONGEST_VOLTAGE_STEP / longest)


@kernel
def newton(
    pattern: Pattern,
    equations: Equations,
    state: SolverState,
    work: NewtonWorkspace,
    tolerance: float,
    worst_first: bool,
) -> int:
    """Solve in place. Returns SOLVED, with `work` as `mismatch` left it, or a key of REASONS."""
    counts, before = np.zeros(2, np.int64), 0.0
    while True:
        status = _review(pattern, equations, state, work, counts, tolerance, worst_first)
        if status != GO_ON:
            return status
        error = 0.0
        for i in range(len(work.residual)):
            error = max(error, abs(work.residual[i, 0]), abs(work.residual[i, 1]))
        # The last factors would cut the error about as much as they did before, which is often enough to finish.
        if counts[_ITERATIONS] == 1 or error * error > _WELL_WITHIN * tolerance * before:
            linearise(pattern, equations, state, work)
        before = error
        solve_jacobian(pattern, equations, work, work.residual)
        _step(equations, state, work.residual)


def pivoting_newton(
    pattern: Pattern,
    equations: Equations,
    state: SolverState,
    work: NewtonWorkspace,
    tolerance: float,
    worst_first: bool,
) -> int:
    """`newton` on scipy's LU, for the rare grid in which a bus's own block is singular."""
    counts = np.zeros(2, np.int64)
    while (status := _review(pattern, equations, state, work, counts, tolerance, worst_first)) == GO_ON:
        try:
            _step(equations, state, Jacobian(pattern, equations, state, pivoting=True).solve(work.residual))
        except np.linalg.LinAlgError:
            return DIVERGED
    return status


def flat_start(pattern: Pattern, equations: Equations, like: Complexes) -> SolverState:
    """Voltages of 1 pu at the angles of a linear power flow, with the reference angles of `like`."""
    n = len(equations.island)
    level = np.exp(1j * np.angle(like[equations.reference]))[equations.island]
    all_held = equations._replace(v_set=np.ones(n))
    state = start_state(all_held, level, np.zeros(n, np.int8))
    work = new_workspace(pattern, all_held)
    mismatch(pattern, all_held, state, work)
    linearise(pattern, all_held, state, work)
    solve_jacobian(pattern, all_held, work, work.residual)
    advance(all_held, state, work.residual, 1.0)
    return start_state(equations, state.voltage, state.at_limit)
