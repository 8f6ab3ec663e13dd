"""The Newton-Raphson power flow, with PV/PQ switching."""

# In a kernel an element of an array is a number, and a constant index is typed to spare numba a compile.
# pyright: reportArgumentType=false

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel, kernel
from .equations import Equations
from .jacobian import Jacobian
from .linear import advance, linearise, mismatch, solve_jacobian
from .pattern import Pattern
from .pv_pq import after_switch
from .regulators import Q_MAX, Q_MIN
from .state import NewtonWorkspace, SolverState
from .switching import holds_a_voltage, release_limits, switch_pv_pq
from .voltage_control import group_totals, set_at_limit

TOLERANCE = 1e-8
SOLVED, DIVERGED, DIVERGED_AT_LIMITS, LIMITS_CYCLE, LOWER_BRANCH, LOAD_COLLAPSE, NO_VOLTAGE_HELD, GO_ON = (
    range(8)
)
REASONS = {
    DIVERGED: "Newton's method does not converge",
    DIVERGED_AT_LIMITS: "it does not converge once units reach their reactive limits",
    LIMITS_CYCLE: "units keep entering and leaving their reactive limits",
    LOWER_BRANCH: "the only solution found is an unstable one, beyond the point of collapse",
    LOAD_COLLAPSE: "the voltage collapses at a voltage-dependent load",
    NO_VOLTAGE_HELD: "every unit is at a reactive limit, so none holds a voltage",
}
_MOST_ITERATIONS = 15  # between two switches
# Switching all that are due is quick but can cycle or overshoot; the worst first is slow but sure. Each stage has
# the share of the worst excess that is switched, the mismatch under which it is, and the round at which it ends.
_STAGES = ((0.0, 3e-2, 8.0), (0.5, 1e-3, 30.0), (0.99, 1e-3, 60.0))
_MOST_ROUNDS = int(_STAGES[-1][2])
# Places in `progress`. Iterations are since the last switch; each round's set of limits follows as a digest.
_ITERATIONS, _ROUNDS, _STAGE, _DIGESTS = range(4)
_LONGEST_VOLTAGE_STEP = 0.4
_LONGEST_TURN = 0.8  # radians across a branch
_WELL_WITHIN = 0.01


@kernel
def start_state(equations: Equations, voltage: Complexes, at_limit: Ints) -> SolverState:
    """A state near the given one that fits these equations: set-points held, dead buses at 0."""
    state, control = (
        SolverState(voltage.copy(), at_limit.copy(), np.zeros(len(equations.reference))),
        equations.control,
    )
    for i in range(len(voltage)):
        size = np.sqrt(voltage[i].real * voltage[i].real + voltage[i].imag * voltage[i].imag)
        if not size > 0:
            state.voltage[i], size = 1.0, 1.0
        if control.v_set[i] == 0 or not np.isfinite(control.limits[i, Q_MAX if at_limit[i] > 0 else Q_MIN]):
            state.at_limit[i] = 0
        if equations.island[i] < 0:
            state.voltage[i] = 0.0
        elif control.v_set[i] > 0 and state.at_limit[i] == 0 and control.group[i] < 0:
            state.voltage[i] *= control.v_set[i] / size
    for m in range(len(control.member)):
        i = control.member[m]
        if state.at_limit[i] != state.at_limit[control.member[control.group_start[control.group[i]]]]:
            set_at_limit(control, state.at_limit, i, np.int64(0))
    for island in range(len(equations.reference)):
        if not holds_a_voltage(equations, state, island):  # as when a unit at its limit is cut off
            for side in (1.0, -1.0):
                release_limits(equations, state, np.zeros(len(voltage)), island, side)
    return state


@kernel
def _new_progress(worst_first: bool) -> Ints:
    progress = np.zeros(_DIGESTS + _MOST_ROUNDS + 1, np.int64)
    progress[_STAGE] = worst_first
    return progress


@kernel
def _review(
    pattern: Pattern,
    equations: Equations,
    state: SolverState,
    work: NewtonWorkspace,
    progress: Ints,
    tolerance: float,
) -> int:
    """Check the true mismatch and the reactive limits. Returns GO_ON, SOLVED or a key of REASONS."""
    while True:
        error = mismatch(pattern, equations, state, work)
        share, close_enough, last_round = _STAGES[progress[_STAGE]]
        if not (error < close_enough and switch_pv_pq(equations, state, work, max(error, tolerance), share)):
            break
        progress[_ITERATIONS] = 0
        for island in range(len(equations.reference)):
            if not holds_a_voltage(equations, state, island):
                return NO_VOLTAGE_HELD
        if _is_cycling(state, progress) or progress[_ROUNDS] >= last_round:
            progress[_STAGE] += 1
            if progress[_STAGE] == len(_STAGES) or progress[_ROUNDS] >= _MOST_ROUNDS:
                return LIMITS_CYCLE
    if error < tolerance:
        return SOLVED
    progress[_ITERATIONS] += 1
    if progress[_ITERATIONS] > _MOST_ITERATIONS or error > 1e8:
        return DIVERGED_AT_LIMITS if progress[_ROUNDS] else DIVERGED
    return GO_ON


@inner_kernel
def _is_cycling(state: SolverState, progress: Ints) -> bool:
    """Count a round of switching. Whether its set of limits has come up twice before."""
    digest, seen = 1, 0
    for i in range(len(state.at_limit)):
        digest = digest * 1_000_003 + state.at_limit[i]
    for earlier in range(progress[_ROUNDS]):
        seen += progress[_DIGESTS + earlier] == digest
    progress[_DIGESTS + progress[_ROUNDS]] = digest
    progress[_ROUNDS] += 1
    return seen >= 2


@kernel
def _step(
    pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace, move: Floats
) -> None:
    """Take as much of a Newton step as turns no branch too far and changes no voltage too much."""
    rise = turn = across = 0.0
    for i in range(len(move)):
        turn, rise = max(turn, abs(move[i, 0])), max(rise, abs(move[i, 1]))
    for k in range(len(equations.branch_live) if 2 * turn > _LONGEST_TURN else 0):
        if equations.branch_live[k]:
            f, t = pattern.branch_from[k], pattern.branch_to[k]  # a reference bus's place holds no angle
            across = max(across, abs(move[f, 0] * work.free[f, 0] - move[t, 0] * work.free[t, 0]))
    if not (rise > _LONGEST_VOLTAGE_STEP and _limit_weak_groups(equations, state, work, move)):
        advance(equations, state, move, 1 / max(1.0, rise / _LONGEST_VOLTAGE_STEP, across / _LONGEST_TURN))


@inner_kernel
def _limit_weak_groups(equations: Equations, state: SolverState, work: NewtonWorkspace, move: Floats) -> bool:
    """Put at its limit each group that a long step would take past it. Whether there was any.

    A group with little effect on its remote bus may have no solution as PV, so it cannot wait for one to switch.
    """
    control, limited = equations.control, False
    for k in range(len(control.group_start) - 1):
        m = control.group_start[k]
        i, rise = control.member[m], 0.0
        for other in range(m, control.group_start[k + 1]):
            rise = max(rise, abs(move[control.member[other], 1]))
        total, q_min, q_max = group_totals(control, state.voltage, work.reactive, i)
        total -= control.stiffness[m] * move[control.regulated[i], 1]
        if state.at_limit[i] == 0 and rise > _LONGEST_VOLTAGE_STEP and not q_min <= total <= q_max:
            set_at_limit(control, state.at_limit, i, after_switch(0.0, total, q_max))
            limited = True
    return limited


@kernel
def newton(
    pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace, tolerance: float, worst_first: bool
) -> int:  # fmt: skip
    """Solve in place. Returns SOLVED or a key of REASONS.

    Once solved, `work` is as `mismatch` left it, with the factors of the Jacobian at or very near the solution.
    """
    progress, before = _new_progress(worst_first), 0.0
    while True:
        status = _review(pattern, equations, state, work, progress, tolerance)
        if status == SOLVED and progress[_ITERATIONS] == 0:
            linearise(pattern, equations, state, work)
        if status != GO_ON:
            return status
        error = 0.0
        for i in range(len(work.residual)):
            error = max(error, abs(work.residual[i, 0]), abs(work.residual[i, 1]))
        # The last factors would cut the error about as much as they did before, so two more steps often finish.
        if progress[_ITERATIONS] == 1 or error**3 > _WELL_WITHIN * tolerance * before**2:
            linearise(pattern, equations, state, work)
        before = error
        solve_jacobian(pattern, equations, work, work.residual)
        _step(pattern, equations, state, work, work.residual)


def pivoting_newton(
    pattern: Pattern,
    equations: Equations,
    state: SolverState,
    work: NewtonWorkspace,
    tolerance: float,
    worst_first: bool,
) -> int:
    """`newton` on scipy's LU, for the rare grid in which a bus's own block is singular."""
    progress = _new_progress(worst_first)
    while (status := _review(pattern, equations, state, work, progress, tolerance)) == GO_ON:
        try:
            move = Jacobian(pattern, equations, state, pivoting=True).solve(work.residual)
        except np.linalg.LinAlgError:
            return DIVERGED
        _step(pattern, equations, state, work, move)
    linearise(pattern, equations, state, work)
    return status
