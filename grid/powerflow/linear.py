"""The power flow's mismatch and its linearisation.

Unknowns and equations are both (n, 2). A bus's unknowns are its angle and its relative voltage dV/V; its
equations are P and Q. A reference bus's angle is fixed, so that place holds its island's imbalance instead.
J is the derivative of (calculated - scheduled) power. The block LU factors J without the imbalances and the
reference buses' P rows; these come back as a border, at the cost of one more solve for all islands together.
"""

import numpy as np

from ..arrays import Floats
from ..kernel import kernel
from ..simd import as_int
from .block_lu import factor, solve, solve_transposed
from .device_terms import add_device_slopes, add_variable_injections, hold_remote_voltages, share_in_groups
from .distributed_slack import share_imbalance
from .equations import Equations
from .pattern import Pattern
from .state import NewtonWorkspace, SolverState
from .voltage_control import reactive_limit


@kernel
def mismatch(pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace) -> float:
    """The largest true AC mismatch in pu; infinite if any is not a number."""
    voltage, residual, free, y = state.voltage, work.residual, work.free, equations.y
    start, column, control = pattern.y_start, pattern.y_column, equations.control
    hold_remote_voltages(equations, state)
    for i in range(len(voltage)):
        current = 0j
        for slot in range(start[i], start[i + 1]):
            current += y[slot] * voltage[column[slot]]
        work.power[i] = voltage[i] * current.conjugate()
        short = equations.injection[i] - work.power[i]
        residual[i, 0], residual[i, 1] = short.real, short.imag
        free[i, 0] = free[i, 1] = equations.island[i] >= 0
    add_variable_injections(equations, state, work)
    for i in range(len(voltage)):
        work.reactive[i] = -residual[i, 1]
        if state.at_limit[i] != 0:
            residual[i, 1] += reactive_limit(control, voltage, i, as_int(state.at_limit[i]))
        elif control.v_set[i] > 0:
            residual[i, 1] = free[i, 1] = 0.0
    share_in_groups(equations, state, work)
    left = share_imbalance(equations, state.imbalance, work.pickup, work.weight)
    for g in range(len(work.pickup)):
        residual[equations.gen_bus[g], 0] += work.pickup[g]
    for k in range(len(left)):
        residual[equations.reference[k], 0] += left[k]
        free[equations.reference[k], 0] = 0.0
    worst = total = 0.0
    for i in range(len(voltage)):
        worst = max(worst, abs(residual[i, 0]), abs(residual[i, 1]))
        total += residual[i, 0] + residual[i, 1]
    return worst if np.isfinite(total) else np.inf


@kernel
def fill_jacobian(pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace) -> None:
    """After `mismatch`: fill `blocks` and `border`.

    With t = V_i conj(Y_ij V_j), dS_i/d(angle_j) = -jt and dS_i/d(ln V_j) = t, plus jS_i and S_i where i = j.
    """
    voltage, blocks, free, y = state.voltage, work.blocks, work.free, equations.y
    start, column = pattern.y_start, pattern.y_column
    flat = blocks.ravel()
    for entry in range(len(flat)):
        flat[entry] = 0.0
    for i in range(len(voltage)):
        p_row, q_row = free[i, 0], free[i, 1]
        for slot in range(start[i], start[i + 1]):
            j, block = column[slot], pattern.y_block[slot]
            t = voltage[i] * (y[slot] * voltage[j]).conjugate()
            blocks[block, 0] = t.imag * p_row * free[j, 0]
            blocks[block, 1] = t.real * p_row * free[j, 1]
            blocks[block, 2] = -t.real * q_row * free[j, 0]
            blocks[block, 3] = t.imag * q_row * free[j, 1]
        power = work.power[i]
        blocks[i, 0] += 1 - p_row - power.imag * p_row
        blocks[i, 1] += power.real * p_row * q_row
        blocks[i, 2] += power.real * p_row * q_row
        blocks[i, 3] += 1 - q_row + power.imag * q_row
    for i in equations.reference:
        for slot in range(start[i], start[i + 1]):
            j = column[slot]
            t = voltage[i] * (y[slot] * voltage[j]).conjugate()
            work.border[slot, 0], work.border[slot, 1] = t.imag * free[j, 0], t.real * free[j, 1]
        work.border[pattern.y_diagonal[i], 1] += work.power[i].real * free[i, 1]
    add_device_slopes(pattern, equations, state, work)


@kernel
def _border_times(pattern: Pattern, work: NewtonWorkspace, bus: int, x: Floats) -> float:
    total = 0.0
    for slot in range(pattern.y_start[bus], pattern.y_start[bus + 1]):
        j = pattern.y_column[slot]
        total += work.border[slot, 0] * x[j, 0] + work.border[slot, 1] * x[j, 1]
    return total


@kernel
def linearise(pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace) -> None:
    """After `mismatch`: factor J, ready for `solve_jacobian`."""
    fill_jacobian(pattern, equations, state, work)
    factor(pattern, work.blocks)
    for i in range(len(work.weight)):
        work.response[i, 0], work.response[i, 1] = work.weight[i] * work.free[i, 0], 0.0
    if equations.distributed_slack:
        solve(pattern, work.blocks, work.response)
    for k in range(len(equations.reference)):
        bus = equations.reference[k]
        work.pivot[k] = _border_times(pattern, work, bus, work.response) - work.weight[bus]


@kernel
def solve_jacobian(pattern: Pattern, equations: Equations, work: NewtonWorkspace, x: Floats) -> None:
    """In place, x <- J^-1 x: the move that answers extra injections x. Places with no equation are ignored."""
    reference = equations.reference
    imbalance = np.empty(len(reference))
    for k in range(len(reference)):
        imbalance[k] = x[reference[k], 0]
    for i in range(len(x)):
        x[i, 0] *= work.free[i, 0]
        x[i, 1] *= work.free[i, 1]
    solve(pattern, work.blocks, x)
    for k in range(len(reference)):
        imbalance[k] = (imbalance[k] - _border_times(pattern, work, reference[k], x)) / work.pivot[k]
    if equations.distributed_slack:
        for i in range(len(x)):
            if equations.island[i] >= 0:
                x[i, 0] += work.response[i, 0] * imbalance[equations.island[i]]
                x[i, 1] += work.response[i, 1] * imbalance[equations.island[i]]
    for k in range(len(reference)):
        x[reference[k], 0] = imbalance[k]


@kernel
def solve_jacobian_transposed(
    pattern: Pattern, equations: Equations, work: NewtonWorkspace, x: Floats
) -> None:
    """In place, x <- J^-T x: from a quantity's gradient by the unknowns to its gradient by the injections."""
    reference = equations.reference
    at_reference = np.empty(len(reference))
    for k in range(len(reference)):
        at_reference[k] = x[reference[k], 0]
    for i in range(len(x)):
        x[i, 0] *= work.free[i, 0]
        x[i, 1] *= work.free[i, 1]
        if equations.island[i] >= 0:
            at_reference[equations.island[i]] += work.response[i, 0] * x[i, 0] + work.response[i, 1] * x[i, 1]
    for k in range(len(reference)):
        at_reference[k] /= work.pivot[k]
        for slot in range(pattern.y_start[reference[k]], pattern.y_start[reference[k] + 1]):
            x[pattern.y_column[slot], 0] -= work.border[slot, 0] * at_reference[k]
            x[pattern.y_column[slot], 1] -= work.border[slot, 1] * at_reference[k]
    solve_transposed(pattern, work.blocks, x)
    for k in range(len(reference)):
        x[reference[k], 0] = at_reference[k]


@kernel
def advance(equations: Equations, state: SolverState, move: Floats, length: float) -> None:
    """Go `length` times `move`, which is (n, 2) in the unknowns."""
    voltage = state.voltage
    for i in range(len(voltage)):
        k = equations.island[i]
        if k < 0:
            continue
        turn = move[i, 0] * length
        if equations.reference[k] == i:
            state.imbalance[k], turn = state.imbalance[k] + turn, 0.0
        # A rotation written in the half angle's tangent has modulus one even where that is only a series.
        half = turn * (0.5 + turn * turn / 24) if abs(turn) < 0.02 else np.tan(turn / 2)
        size = (1 + move[i, 1] * length) / (1 + half * half)
        voltage[i] *= complex((1 - half * half) * size, 2 * half * size)
