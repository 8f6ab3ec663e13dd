"""Newton's method with reactive limits."""

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import kernel
from .equations import Equations
from .jacobian import Jacobian
from .linear import NewtonWorkspace, SolverState, advance, linearise, mismatch, new_workspace, solve_jacobian
from .pattern import Pattern

TOLERANCE = 1e-8
SOLVED, DIVERGED, DIVERGED_AT_LIMITS, LIMITS_CYCLE, GO_ON = range(5)
REASONS = {
    DIVERGED: "Newton's method does not converge",
    DIVERGED_AT_LIMITS: "it does not converge once units reach their reactive limits",
    LIMITS_CYCLE: "units keep entering and leaving their reactive limits",
}
_MOST_ITERATIONS = 15  # between two switches
_MOST_SWITCHES = 60
_BOLD_SWITCHES = 8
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


@kernel
def limit_excess(equations: Equations, state: SolverState, work: NewtonWorkspace, i: int) -> float:
    """After `mismatch`: above 0 if a voltage-holding bus should enter (pu Q) or leave (pu V) a limit."""
    if state.at_limit[i] != 0:
        return state.at_limit[i] * (abs(state.voltage[i]) - equations.v_set[i])
    q = work.power[i].imag - equations.injection[i].imag
    return max(q - equations.q_max[i], equations.q_min[i] - q)


@kernel
def switch_limits(
    equations: Equations, state: SolverState, work: NewtonWorkspace, slack: float, share: float
) -> bool:
    """Switch each bus whose excess is above `slack` and above `share` of the worst. Whether any did."""
    threshold = slack
    if share > 0:
        for i in range(len(state.voltage)):
            if equations.v_set[i] > 0:
                threshold = max(threshold, share * limit_excess(equations, state, work, i))
    switched = False
    for i in range(len(state.voltage)):
        if equations.v_set[i] == 0 or not limit_excess(equations, state, work, i) > threshold:
            continue
        switched = True
        if state.at_limit[i] == 0:
            state.at_limit[i] = (
                1 if work.power[i].imag - equations.injection[i].imag > equations.q_max[i] else -1
            )
        elif equations.q_max[i] == equations.q_min[i]:
            state.at_limit[i] = -state.at_limit[i]
        else:
            state.at_limit[i] = 0
            state.voltage[i] *= equations.v_set[i] / abs(state.voltage[i])
    return switched


@kernel
def _review(
    pattern: Pattern,
    equations: Equations,
    state: SolverState,
    work: NewtonWorkspace,
    counts: Ints,
    tolerance: float,
    bold: bool,
) -> int:
    """Check the true mismatch and the limits; `counts` is [iterations since the last switch, switches]."""
    while True:
        error = mismatch(pattern, equations, state, work)
        # Switching all at once is quick but can cycle or overshoot; the worst first is slow but sure.
        share = (
            0.0 if bold and counts[1] < _BOLD_SWITCHES else 0.5 if counts[1] < _MOST_SWITCHES // 2 else 0.99
        )
        close = error < _CLOSE_ENOUGH_TO_SWITCH
        if not (close and switch_limits(equations, state, work, max(error, tolerance), share)):
            break
        counts[0] = 0
        counts[1] += 1
        if counts[1] > _MOST_SWITCHES:
            return LIMITS_CYCLE
    if error < tolerance:
        return SOLVED
    counts[0] += 1
    if counts[0] > _MOST_ITERATIONS or error > 1e8:
        return DIVERGED_AT_LIMITS if counts[1] else DIVERGED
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
    bold: bool,
) -> int:
    """Solve in place. Returns SOLVED, with `work` as `mismatch` left it, or a key of REASONS."""
    counts, before = np.zeros(2, np.int64), 0.0
    while True:
        verdict = _review(pattern, equations, state, work, counts, tolerance, bold)
        if verdict != GO_ON:
            return verdict
        error = 0.0
        for i in range(len(work.residual)):
            error = max(error, abs(work.residual[i, 0]), abs(work.residual[i, 1]))
        # The last factors would cut the error about as much as they did before, which is often enough to finish.
        if counts[0] == 1 or error * error > _WELL_WITHIN * tolerance * before:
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
    bold: bool,
) -> int:
    """`newton` on scipy's LU, for the rare grid in which a bus's own block is singular."""
    counts = np.zeros(2, np.int64)
    while (verdict := _review(pattern, equations, state, work, counts, tolerance, bold)) == GO_ON:
        try:
            _step(equations, state, Jacobian(pattern, equations, state, pivoting=True).solve(work.residual))
        except np.linalg.LinAlgError:
            return DIVERGED
    return verdict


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
