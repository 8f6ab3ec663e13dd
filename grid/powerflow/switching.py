"""PV/PQ switching of one grid's buses and groups, by the rule of `pv_pq.py`."""

# In a kernel an element of an array is a number, and a constant index is typed to spare numba a compile.
# pyright: reportArgumentType=false

import numpy as np

from ..arrays import Floats
from ..kernel import inner_kernel, small_kernel
from .equations import Equations
from .pv_pq import after_switch, switching_excess
from .state import NewtonWorkspace, SolverState
from .voltage_control import group_totals, reactive_limit, set_at_limit


@small_kernel
def bus_switching_excess(equations: Equations, state: SolverState, reactive: Floats, i: int) -> float:
    """`switching_excess` of a bus, where `reactive` is what each gives. Its first member speaks for a group."""
    control, k = equations.control, equations.control.group[i]
    if control.v_set[i] == 0 or (k >= 0 and control.member[control.group_start[k]] != i):
        return -np.inf
    held = state.voltage[control.regulated[i]]
    overvoltage = np.sqrt(held.real**2 + held.imag**2) - control.v_set[i]
    total, q_min, q_max = group_totals(control, state.voltage, reactive, i)
    return switching_excess(float(state.at_limit[i]), total, q_min, q_max, overvoltage)


@inner_kernel
def switched_side(equations: Equations, state: SolverState, reactive: Floats, i: int) -> int:
    """`after_switch` of a bus or its group."""
    total, _, q_max = group_totals(equations.control, state.voltage, reactive, i)
    return after_switch(float(state.at_limit[i]), total, q_max)


@inner_kernel
def switch_pv_pq(
    equations: Equations, state: SolverState, work: NewtonWorkspace, tolerance: float, share_of_worst: float
) -> int:
    """After `mismatch`: switch each bus that is due by more than both thresholds. Returns how many did."""
    control, threshold, count = equations.control, tolerance, 0
    for i in range(len(state.voltage) if share_of_worst > 0 else 0):
        if control.v_set[i] > 0:
            threshold = max(
                threshold, share_of_worst * bus_switching_excess(equations, state, work.reactive, i)
            )
    for i in range(len(state.voltage)):
        if control.v_set[i] > 0 and bus_switching_excess(equations, state, work.reactive, i) > threshold:
            count += 1
            _switch(equations, state, i, switched_side(equations, state, work.reactive, i))
    for island in range(len(equations.reference) if count else 0):
        _keep_a_voltage_held(equations, state, work, island)
    return count


@inner_kernel
def _switch(equations: Equations, state: SolverState, i: int, side: int) -> None:
    control = equations.control
    set_at_limit(control, state.at_limit, i, side)
    if side == 0:
        state.voltage[control.regulated[i]] *= control.v_set[i] / abs(state.voltage[control.regulated[i]])


@inner_kernel
def _keep_a_voltage_held(
    equations: Equations, state: SolverState, work: NewtonWorkspace, island: int
) -> None:
    """If all of an island's buses have gone to limits, bring back those that its voltage is about to release.

    Short of reactive power the voltage falls, which releases those at Qmin; with a surplus it releases those at Qmax.
    Newton's method could not find that out, as an island with no voltage held has next to no solution.
    """
    if holds_a_voltage(equations, state, island):
        return
    shortage = 0.0
    for i in range(len(state.voltage)):
        if equations.island[i] == island and state.at_limit[i] != 0:
            shortage += work.reactive[i] - reactive_limit(
                equations.control, state.voltage, i, np.int64(state.at_limit[i])
            )
    release_limits(equations, state, work.reactive, island, -shortage)


@inner_kernel
def holds_a_voltage(equations: Equations, state: SolverState, island: int) -> bool:
    control, reference = equations.control, equations.reference[island]
    if control.v_set[reference] > 0 and state.at_limit[reference] == 0:
        return True
    for i in range(len(state.voltage)):
        if equations.island[i] == island and control.v_set[i] > 0 and state.at_limit[i] == 0:
            return True
    return False


@inner_kernel
def release_limits(
    equations: Equations, state: SolverState, reactive: Floats, island: int, side: float
) -> None:
    """Bring back an island's buses that have a range and are at Qmax, if `side` is above 0, or at Qmin if below."""
    for i in range(len(state.voltage)):
        if equations.island[i] == island and state.at_limit[i] * side > 0:
            _, q_min, q_max = group_totals(equations.control, state.voltage, reactive, i)
            if q_max > q_min:
                _switch(equations, state, i, np.int64(0))
