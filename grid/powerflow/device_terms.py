"""What ZIP loads, AC emulation and voltage control groups add to the mismatch and to the Jacobian."""

# In a kernel an element of an array is a number, and a constant index is typed to spare numba a compile.
# pyright: reportArgumentType=false

import numpy as np

from ..kernel import inner_kernel
from .equations import Equations
from .hvdc import LOSS_SHARE, emulated_flow, emulated_injections, is_emulating
from .pattern import Pattern, slot_of
from .regulators import B_MAX, B_MIN
from .state import NewtonWorkspace, SolverState
from .voltage_control import HIGH, LOW, WANTED, WEIGHT, reactive_limit, share_reactive
from .zip_loads import extra_fraction, fraction_slope


@inner_kernel
def hold_remote_voltages(equations: Equations, state: SolverState) -> None:
    """Put each voltage that a group holds at its set-point. The Jacobian only pins it very nearly."""
    control = equations.control
    for k in range(len(control.group_start) - 1):
        first = control.member[control.group_start[k]]
        if state.at_limit[first] == 0:
            held = control.regulated[first]
            state.voltage[held] *= control.v_set[first] / abs(state.voltage[held])


@inner_kernel
def add_variable_injections(equations: Equations, state: SolverState, work: NewtonWorkspace) -> None:
    """Correct `work.residual` for the injections that depend on the voltages."""
    loads, links, voltage = equations.zip_loads, equations.dc_links, state.voltage
    for j in range(len(loads.bus)):
        i = loads.bus[j]
        if equations.island[i] >= 0:
            work.residual[i, 0] -= loads.load[j].real * extra_fraction(
                loads.coefficients[j, 0], abs(voltage[i])
            )
            work.residual[i, 1] -= loads.load[j].imag * extra_fraction(
                loads.coefficients[j, 1], abs(voltage[i])
            )
    for line in range(len(links.row)):
        if is_emulating(links, equations.island, line):
            f, t = links.bus[line, 0], links.bus[line, 1]
            at_from, at_to = emulated_injections(links.figures[line], voltage[f], voltage[t])
            work.residual[f, 0] += at_from
            work.residual[t, 0] += at_to


@inner_kernel
def share_in_groups(equations: Equations, state: SolverState, work: NewtonWorkspace) -> None:
    """In a group that holds its voltage, a member's Q equation is that it gives its share."""
    control, table = equations.control, work.sharing
    for k in range(len(control.group_start) - 1):
        first, after, total = control.group_start[k], control.group_start[k + 1], 0.0
        for m in range(first, after):
            total += work.reactive[control.member[m]]
            table[m, LOW] = reactive_limit(control, state.voltage, control.member[m], np.int64(-1))
            table[m, HIGH] = reactive_limit(control, state.voltage, control.member[m], np.int64(1))
            table[m, WEIGHT] = 0.0
        if state.at_limit[control.member[first]] == 0:
            share_reactive(total, control.share[first:after], table[first:after])
            for m in range(first, after):
                i = control.member[m]
                work.residual[i, 1], work.free[i, 1] = table[m, WANTED] - work.reactive[i], 1.0


@inner_kernel
def add_device_slopes(
    pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace
) -> None:
    """Add the derivatives of all the above, and of limits that go with V^2, to `work.blocks` and `work.border`."""
    loads, links, control, voltage = equations.zip_loads, equations.dc_links, equations.control, state.voltage
    for j in range(len(loads.bus)):
        i, vm = loads.bus[j], abs(voltage[loads.bus[j]])
        _add_p_slope(
            pattern,
            work,
            i,
            i,
            np.int64(1),
            loads.load[j].real * fraction_slope(loads.coefficients[j, 0], vm),
        )
        work.blocks[i, 3] += (
            loads.load[j].imag * fraction_slope(loads.coefficients[j, 1], vm) * work.free[i, 1]
        )
    for line in range(len(links.row)):
        if is_emulating(links, equations.island, line):
            f, t = links.bus[line, 0], links.bus[line, 1]
            sent, slope = emulated_flow(links.figures[line], voltage[f], voltage[t])
            arriving = slope * (1 - links.figures[line, LOSS_SHARE] * np.sign(sent))
            for row, by_lead in ((f, slope), (t, -arriving)):
                _add_p_slope(pattern, work, row, f, np.int64(0), by_lead)
                _add_p_slope(pattern, work, row, t, np.int64(0), -by_lead)
    for j in range(len(control.susceptive)):
        i = control.susceptive[j]
        side = limit_side(equations, state, work, i)
        if side != 0:
            work.blocks[i, 3] -= 2 * control.limits[i, B_MAX if side > 0 else B_MIN] * abs(voltage[i]) ** 2
    for m in range(len(control.member)):
        work.blocks[control.block[m], 3] += control.stiffness[m] * work.sharing[m, WEIGHT]


@inner_kernel
def limit_side(equations: Equations, state: SolverState, work: NewtonWorkspace, i: int) -> int:
    """As `state.at_limit`, but also for a member at its own limit while the rest of its group still regulates."""
    control, k = equations.control, equations.control.group[i]
    if k >= 0 and state.at_limit[i] == 0:
        for m in range(control.group_start[k], control.group_start[k + 1]):
            if control.member[m] == i and work.sharing[m, WEIGHT] == 0:
                return 1 if work.sharing[m, WANTED] == work.sharing[m, HIGH] else -1
    return state.at_limit[i]


@inner_kernel
def _add_p_slope(
    pattern: Pattern, work: NewtonWorkspace, row: int, column: int, unknown: int, slope: float
) -> None:
    """To the derivative of a bus's P by another's angle (0) or ln V (1). Only reference buses' borders are read."""
    slot = slot_of(pattern, row, column)
    slope *= work.free[column, unknown]
    work.blocks[pattern.y_block[slot], unknown] += slope * work.free[row, 0]
    if work.free[row, 0] == 0:
        work.border[slot, unknown] += slope
