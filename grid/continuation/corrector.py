"""One step along the path: a predictor, then Newton's method with the distance as one more unknown."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel
from ..powerflow.linear import advance, linearise, mismatch, solve_jacobian
from ..powerflow.newton import TOLERANCE
from ..powerflow.pattern import Pattern
from ..powerflow.state import NewtonWorkspace, SolverState
from ..powerflow.switching import switch_pv_pq
from .limits import DISTANCE, NO, ZERO, CpfLimits, excess_change, limit_excess
from .ramp import Ramp, Schedule, find_direction, move_schedule

_MOST_ITERATIONS = 8  # between two rounds of switching
_MOST_ROUNDS = 8
_SLOTS = 4
# Added to J's diagonal in place of pivoting: a line and a series capacitor can leave a bus's own block at exactly 0.
# The mismatch does not see it, so the points found are unchanged.
_NUDGE = 1e-8j
_CLOSE_ENOUGH_TO_SWITCH = 1e-2


class PointStorage(NamedTuple):
    """Room for the arrays of a few points, so that a path allocates none. Each has one more axis in front."""

    voltage: Complexes
    at_limit: Ints
    imbalance: Floats
    tangent: Floats
    reactive: Floats


def new_storage(state: SolverState) -> PointStorage:
    """With this state in the first."""
    n = len(state.voltage)
    voltage, at_limit = np.empty((_SLOTS, n), np.complex128), np.empty((_SLOTS, n), np.int8)
    imbalance = np.empty((_SLOTS, len(state.imbalance)))
    storage = PointStorage(voltage, at_limit, imbalance, np.zeros((_SLOTS, n, 2)), np.zeros((_SLOTS, n)))
    storage.voltage[0], storage.at_limit[0], storage.imbalance[0] = state
    return storage


class CpfProblem(NamedTuple):
    """Everything that stays the same along a path, and its scratch space."""

    pattern: Pattern
    ramp: Ramp
    limits: CpfLimits
    schedule: Schedule
    work: NewtonWorkspace
    storage: PointStorage


class CpfPoint(NamedTuple):
    """A point of the path, if `solved`."""

    solved: bool
    slot: int
    state: SolverState
    distance: float
    tangent: Floats  # (n, 2) the unknowns' derivative by the distance
    reactive: Floats  # (n,) what the units that hold each voltage give
    sign: float  # of det J, which changes at a collapse of either kind
    iterations: int
    switches: int  # of reactive limits, on the way from the point before


@inner_kernel
def point_in(storage: PointStorage, slot: int, distance: float) -> CpfPoint:
    """What a slot holds, not yet solved."""
    state = SolverState(storage.voltage[slot], storage.at_limit[slot], storage.imbalance[slot])
    return CpfPoint(NO, slot, state, distance, storage.tangent[slot], storage.reactive[slot], 1.0, ZERO, ZERO)


@inner_kernel
def spare_slot(first: int, second: int, third: int) -> int:
    slot = 0
    while slot in (first, second, third):
        slot += 1
    return slot


@inner_kernel
def step(
    problem: CpfProblem, origin: CpfPoint, slot: int, length: float, kind: int, index: int, switching: bool
) -> CpfPoint:
    """Go `length` along the tangent, then solve for the point at which the event's excess is 0.

    With J x = residual and J u = direction, the move x + u d keeps the power flow for any d, and the event picks
    d. `problem.work` is left with the factors of J.
    """
    pattern, schedule, work = problem.pattern, problem.schedule, problem.work
    equations, move = schedule.equations, work.residual
    room = point_in(problem.storage, slot, origin.distance)
    state, tangent, reactive = room.state, room.tangent, room.reactive
    for i in range(len(reactive)):
        state.voltage[i], state.at_limit[i] = origin.state.voltage[i], origin.state.at_limit[i]
    for k in range(len(state.imbalance)):
        state.imbalance[k] = origin.state.imbalance[k]
    advance(equations, state, origin.tangent, length)
    distance, last_error = origin.distance + length, np.inf
    iterations = rounds = switches = 0
    while True:
        move_schedule(problem.ramp, distance, schedule)
        error = mismatch(pattern, equations, state, work)
        if switching and error < _CLOSE_ENOUGH_TO_SWITCH:
            switched = switch_pv_pq(equations, state, work, max(error, TOLERANCE), 0.0)
            if switched:
                iterations, rounds, switches, last_error = 0, rounds + 1, switches + switched, np.inf
                if rounds <= _MOST_ROUNDS:
                    continue
        measured = limit_excess(problem.limits, equations, state, kind, index)
        error = max(error, abs(measured.excess))
        solved = iterations > 0 and error < TOLERANCE
        if solved or not error < last_error or iterations == _MOST_ITERATIONS or rounds > _MOST_ROUNDS:
            break
        iterations, last_error = iterations + 1, error * (4 if iterations == 0 else 1)
        for i in range(len(tangent)):
            work.power[i] += _NUDGE
        linearise(pattern, equations, state, work)
        find_direction(problem.ramp, schedule, state, work)
        for i in range(len(tangent)):
            tangent[i, 0], tangent[i, 1] = schedule.direction[i, 0], schedule.direction[i, 1]
        solve_jacobian(pattern, equations, work, tangent)
        solve_jacobian(pattern, equations, work, move)
        if kind != DISTANCE:
            further = -(measured.excess + excess_change(measured, move)) / excess_change(measured, tangent)
            distance += further
            for i in range(len(move)):
                move[i, 0] += further * tangent[i, 0]
                move[i, 1] += further * tangent[i, 1]
        advance(equations, state, move, 1.0)
    for i in range(len(reactive)):
        reactive[i] = work.reactive[i]
    return CpfPoint(
        solved, slot, state, distance, tangent, reactive, _determinant_sign(work), iterations, switches
    )


@inner_kernel
def _determinant_sign(work: NewtonWorkspace) -> float:
    sign = 1.0
    for i in range(len(work.free)):
        if work.blocks[i, 0] * work.blocks[i, 3] < work.blocks[i, 1] * work.blocks[i, 2]:
            sign = -sign
    for k in range(len(work.pivot)):
        if work.pivot[k] < 0:
            sign = -sign
    return sign
