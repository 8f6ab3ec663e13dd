"""Iterating a batch until each lane's true AC mismatch is under the tolerance.

Each lane starts from the intact voltages and its own compensated Jacobian, which Broyden's update then improves.
"""

import numpy as np

from ..kernel import inner_kernel
from ..powerflow.pv_pq import after_switch, switching_excess
from ..simd import (
    WIDTH,
    Lanes,
    as_int,
    bits,
    greater,
    lane_of,
    load,
    load_pair,
    magnitude,
    mask_of,
    root,
    single,
    spread,
    store,
    store_pair,
    where,
)
from .batch import HISTORY, IntactGrid, LaneEquations, OutageBatch
from .compensation import (
    MOST_TERMS,
    VOLTAGE,
    IntactFactors,
    LowRankTerms,
    keeps_determinant_sign,
    pin,
    solve_lanes,
)
from .lane_devices import (
    add_variable_injections,
    hold_remote_voltages,
    set_lane_at_limit,
    share_in_groups,
    switch_groups,
)
from .lane_slack import add_pickup, balance_residual

_MOST_STEPS = 3 * HISTORY
_MOST_SWITCHES = 12
_CLOSE_ENOUGH_TO_SWITCH = 1e-2
_HOPELESS = 1e3
_IMBALANCE_SCALE = 0.02  # a pu of imbalance counts as this many radians in the length of a step


@inner_kernel
def _schedule(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations) -> None:
    """Start each gap at what is scheduled, plus the flows that Ybus will wrongly count in opened branches."""
    for k in range(batch.sizes[0]):
        i = batch.row_buses[k]
        store(rows.p_gap, i, load(rows.p, i))
        store(rows.q_gap, i, load(rows.q, i))
    for j in range(batch.sizes[1]):
        k = batch.opened[j]
        lost = mask_of(batch.out[k])
        near, far = intact.branch_from[k], intact.branch_to[k]
        for end in range(2):
            own, across = intact.branch_y[k, 3 * end], intact.branch_y[k, 1 + end]
            e, f = load_pair(batch.voltage, near)
            far_e, far_f = load_pair(batch.voltage, far)
            a = e * own.real - f * own.imag + far_e * across.real - far_f * across.imag
            b = e * own.imag + f * own.real + far_e * across.imag + far_f * across.real
            store(rows.p_gap, near, load(rows.p_gap, near) + where(lost, e * a + f * b, 0.0))
            store(rows.q_gap, near, load(rows.q_gap, near) + where(lost, f * a - e * b, 0.0))
            near, far = far, near


@inner_kernel
def _mismatch(
    intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, active: int, residual: np.ndarray
) -> Lanes:
    """Fill `residual` with scheduled - calculated power. Returns the largest, or not a number if any is."""
    hold_remote_voltages(intact, batch, rows)
    _schedule(intact, batch, rows)
    add_variable_injections(intact, batch, rows)
    if intact.distributed_slack:
        add_pickup(intact, batch, rows, active)
    voltage, y, start, column = batch.voltage, intact.y, intact.y_start, intact.y_column
    worst, total = spread(0.0), spread(0.0)
    for i in range(len(voltage)):
        a, b = spread(0.0), spread(0.0)
        for slot in range(start[i], start[i + 1]):
            e, f = load_pair(voltage, column[slot])
            a = a + e * y[slot].real - f * y[slot].imag
            b = b + e * y[slot].imag + f * y[slot].real
        e, f = load_pair(voltage, i)
        if batch.has_rows[i]:
            p, q = load(rows.p_gap, i) - e * a - f * b, load(rows.q_gap, i) - f * a + e * b
            store(rows.q_gap, i, q)
            p, q = p * load(rows.p_row, i), (q + load(rows.q_held, i)) * load(rows.q_row, i)
        else:
            p, q = intact.injection[i].real - e * a - f * b, intact.injection[i].imag - f * a + e * b
        store_pair(residual, i, p, q)
        size = greater(magnitude(p), magnitude(q))
        worst, total = greater(worst, size), total + (p + q)
    return greater(worst, share_in_groups(intact, batch, rows, residual)) + total * 0.0


@inner_kernel
def _switch_pv_pq(
    intact: IntactGrid, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms, tolerance: Lanes, residual: np.ndarray
) -> tuple[int, bool]:  # fmt: skip
    """PV/PQ switching in lanes. Returns the lanes that switched, and whether that moved any voltage."""
    switched = switch_groups(intact, factors, batch, rows, terms, tolerance)
    moved = switched != 0
    for k in range(len(intact.limited)):
        i = intact.limited[k]
        e, f = load_pair(batch.voltage, i)
        given, at_limit, size = 0.0 - load(rows.q_gap, i), load(rows.at_limit, i), root(e * e + f * f)
        q_min, q_max = load(rows.q_min, i), load(rows.q_max, i)
        due = bits(
            switching_excess(at_limit, given, q_min, q_max, size - intact.control.v_set[i]) > tolerance
        )
        switched |= due
        for lane in range(WIDTH if due else 0):
            if not due >> lane & 1:
                continue
            was = rows.at_limit[i, lane]
            now = float(after_switch(was, lane_of(given, lane), rows.q_max[i, lane]))
            set_lane_at_limit(rows, lane, i, now)
            residual[i, 1, lane] = rows.q_gap[i, lane] + rows.q_held[i, lane]
            pin(factors, terms, lane, i, as_int(VOLTAGE), abs(was) - abs(now))
            if now == 0:
                batch.voltage[i, 0, lane] *= intact.control.v_set[i] / lane_of(size, lane)
                batch.voltage[i, 1, lane] *= intact.control.v_set[i] / lane_of(size, lane)
                moved = True
    return switched, moved


@inner_kernel
def _improve(batch: OutageBatch, newest: int) -> Lanes:
    """Broyden's update of a plain step z, from the earlier steps s alone. Returns the factor to take it by.

    For each j in turn, z += s[j + 1] (s[j] . z) / |s[j]|^2; the factor is 1 / (1 - (s . z) / |s|^2) for the last.
    """
    z, along = batch.steps[newest], spread(0.0)
    for j in range(newest):
        step, amount = batch.steps[j], single(along)
        first, second = single(0.0), single(0.0)
        for i in range(len(z)):
            s, t = load_pair(step, i)
            a, b = load_pair(z, i)
            a, b = a + s * amount, b + t * amount
            store_pair(z, i, a, b)
            first, second = first + s * a, second + t * b
        along = (first + second) * load(batch.step_weight, j)
    return 1.0 / (1.0 - along)


@inner_kernel
def _voltage_free(intact: IntactGrid, rows: LaneEquations, i: int) -> Lanes:
    """1 where a bus's voltage takes its step. A group's member moves while it regulates, as a PV bus does not."""
    if intact.control.group[i] < 0:
        return load(rows.q_row, i)
    return where(load(rows.at_limit, i) == 0.0, 1.0, load(rows.q_row, i))


@inner_kernel
def _advance(
    intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, newest: int, factor: Lanes, active: int
) -> None:
    """Take the newest step in the active lanes, and remember it."""
    step, voltage, moving = batch.steps[newest], batch.voltage, mask_of(active)
    scale, length = single(factor), single(0.0)
    for i in range(len(step)):
        turn, rise = load_pair(step, i)
        turn, rise = where(moving, turn * scale, 0.0), where(moving, rise * scale, 0.0)
        store_pair(step, i, turn, rise)
        length += turn * turn + rise * rise
        if i == len(voltage):
            break
        growth = rise * (_voltage_free(intact, rows, i) if batch.has_rows[i] else spread(1.0))
        # Cayley's rotation has modulus one, so a held voltage stays exactly where it is.
        half = turn * spread(0.5)
        size = (1.0 + growth) / (1.0 + half * half)
        cosine, sine = (1.0 - half * half) * size, (half + half) * size
        e, f = load_pair(voltage, i)
        store_pair(voltage, i, e * cosine - f * sine, e * sine + f * cosine)
    store(batch.step_weight, newest, where(length > 0.0, spread(1.0) / length, 0.0))


@inner_kernel
def iterate(
    intact: IntactGrid,
    factors: IntactFactors,
    batch: OutageBatch,
    rows: LaneEquations,
    terms: LowRankTerms,
    active: int,
    tolerance: float,
) -> int:
    """Iterate the lanes in the bits of `active`. Returns those that are solved, within limits and beyond doubt."""
    solved, n, open_capacity = 0, len(batch.voltage), spread(0.0)
    for count in range(_MOST_STEPS):
        newest = count % HISTORY
        z = batch.steps[newest]
        error = _mismatch(intact, batch, rows, active, z)
        active &= bits(error < _HOPELESS)
        close = mask_of(active & bits(error < _CLOSE_ENOUGH_TO_SWITCH))
        switched, moved = 0, False
        if bits(close):
            threshold = where(close, greater(error, tolerance), np.inf)
            switched, moved = _switch_pv_pq(intact, factors, batch, rows, terms, threshold, z)
        done = active & ~switched & bits(error < tolerance)
        solved, active = solved | done, active & ~done
        for lane in range(WIDTH):
            batch.switches[lane] += switched >> lane & 1
            if terms.used[lane] > MOST_TERMS or batch.switches[lane] > _MOST_SWITCHES:
                active &= ~(1 << lane)
            elif done >> lane & 1 and not keeps_determinant_sign(terms, lane):
                solved &= ~(1 << lane)
        if not active:
            break
        if moved:
            _mismatch(intact, batch, rows, active, z)
        for j in range(newest):  # a switch changes the equations, so the steps so far no longer fit them
            store(batch.step_weight, j, where(mask_of(switched), 0.0, load(batch.step_weight, j)))
        pickup = spread(0.0)
        if intact.distributed_slack:
            pickup, open_capacity = balance_residual(intact, batch, z)
        store_pair(z, n, pickup * _IMBALANCE_SCALE, 0.0)
        solve_lanes(factors, terms, active, z)
        factor = _improve(batch, newest)
        active &= ~bits(factor < 0.0)  # the update has turned the Jacobian's sign: this may be a lower branch
        _advance(intact, batch, rows, newest, factor, active)
        imbalance, share = load_pair(batch.balance, 0)
        pickup = load_pair(z, n)[0] * spread(1 / _IMBALANCE_SCALE)
        share += where(open_capacity > 0.0, pickup / open_capacity, 0.0)
        store_pair(batch.balance, 0, imbalance + pickup, share)
    return solved
