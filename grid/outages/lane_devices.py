"""ZIP loads, AC emulation and voltage control groups in lanes. `powerflow/device_terms.py` has them for one grid."""

# In a kernel an element of an array is a number, and a constant index is typed to spare numba a compile.
# pyright: reportArgumentType=false

import numpy as np

from ..kernel import inner_kernel
from ..powerflow.hvdc import emulated_injections
from ..powerflow.pv_pq import after_switch, switching_excess
from ..powerflow.regulators import B_MAX, B_MIN, Q_MAX, Q_MIN
from ..powerflow.voltage_control import HIGH, LOW, WANTED, share_reactive
from ..powerflow.zip_loads import extra_fraction
from ..simd import (
    WIDTH,
    Lanes,
    bits,
    greater,
    lane_of,
    load,
    load_pair,
    magnitude,
    root,
    spread,
    store,
    store_pair,
    where,
)
from .batch import IntactGrid, LaneEquations, OutageBatch
from .compensation import IntactFactors, LowRankTerms, pin_remotely


@inner_kernel
def lane_voltage(batch: OutageBatch, lane: int, i: int) -> complex:
    return complex(batch.voltage[i, 0, lane], batch.voltage[i, 1, lane])


@inner_kernel
def _magnitudes(batch: OutageBatch, i: int) -> Lanes:
    e, f = load_pair(batch.voltage, i)
    return root(e * e + f * f)


@inner_kernel
def hold_remote_voltages(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations) -> None:
    control = intact.control
    for k in range(len(control.group_start) - 1):
        first = control.member[control.group_start[k]]
        held = control.regulated[first]
        scale = where(load(rows.at_limit, first) == 0.0, control.v_set[first] / _magnitudes(batch, held), 1.0)
        e, f = load_pair(batch.voltage, held)
        store_pair(batch.voltage, held, e * scale, f * scale)


@inner_kernel
def add_variable_injections(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations) -> None:
    """Correct the gaps, and the reactive limits, for all that depends on the voltages."""
    loads, links, control = intact.zip_loads, intact.dc_links, intact.control
    for j in range(len(loads.bus)):
        i = loads.bus[j]
        vm = _magnitudes(batch, i)
        store(
            rows.p_gap,
            i,
            load(rows.p_gap, i) - extra_fraction(loads.coefficients[j, 0], vm) * loads.load[j].real,
        )
        store(
            rows.q_gap,
            i,
            load(rows.q_gap, i) - extra_fraction(loads.coefficients[j, 1], vm) * loads.load[j].imag,
        )
    for line in range(len(links.row)):
        f, t = links.bus[line, 0], links.bus[line, 1]
        for lane in range(WIDTH):
            at_from, at_to = emulated_injections(
                links.figures[line], lane_voltage(batch, lane, f), lane_voltage(batch, lane, t)
            )
            rows.p_gap[f, lane] += at_from
            rows.p_gap[t, lane] += at_to
    for j in range(len(control.susceptive)):
        i = control.susceptive[j]
        vm, limits, at_limit = _magnitudes(batch, i), control.limits[i], load(rows.at_limit, i)
        q_min, q_max = vm * vm * limits[B_MIN] + limits[Q_MIN], vm * vm * limits[B_MAX] + limits[Q_MAX]
        store(rows.q_min, i, q_min)
        store(rows.q_max, i, q_max)
        store(rows.q_held, i, where(at_limit > 0.0, q_max, where(at_limit < 0.0, q_min, 0.0)))


@inner_kernel
def share_in_groups(
    intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, residual: np.ndarray
) -> Lanes:
    """Fill the Q residuals of the groups that have several members. Returns the largest.

    The Jacobian keeps the intact grid's shares as members meet their own limits; Broyden's update makes up for it.
    """
    control, table, worst = intact.control, batch.sharing, spread(0.0)
    for k in range(len(control.group_start) - 1):
        first, after = control.group_start[k], control.group_start[k + 1]
        for lane in range(WIDTH if after - first > 1 else 0):
            if rows.at_limit[control.member[first], lane] != 0:
                continue
            total = 0.0
            for m in range(first, after):
                total -= rows.q_gap[control.member[m], lane]
                table[m, LOW], table[m, HIGH] = (
                    rows.q_min[control.member[m], lane],
                    rows.q_max[control.member[m], lane],
                )
            share_reactive(total, control.share[first:after], table[first:after])
            for m in range(first, after):
                residual[control.member[m], 1, lane] = table[m, WANTED] + rows.q_gap[control.member[m], lane]
        for m in range(first, after):
            worst = greater(worst, magnitude(load_pair(residual, control.member[m])[1]))
    return worst


@inner_kernel
def switch_groups(
    intact: IntactGrid, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms, tolerance: Lanes
) -> int:  # fmt: skip
    """PV/PQ switching of the groups. Returns the lanes that switched, whose mismatch is then out of date."""
    control, switched = intact.control, 0
    for k in range(len(control.group_start) - 1):
        first = control.member[control.group_start[k]]
        given, q_min, q_max = spread(0.0), spread(0.0), spread(0.0)
        for m in range(control.group_start[k], control.group_start[k + 1]):
            i = control.member[m]
            given, q_min, q_max = (
                given - load(rows.q_gap, i),
                q_min + load(rows.q_min, i),
                q_max + load(rows.q_max, i),
            )
        overvoltage = _magnitudes(batch, control.regulated[first]) - control.v_set[first]
        due = bits(switching_excess(load(rows.at_limit, first), given, q_min, q_max, overvoltage) > tolerance)
        switched |= due
        for lane in range(WIDTH if due else 0):
            if due >> lane & 1:
                side = after_switch(rows.at_limit[first, lane], lane_of(given, lane), lane_of(q_max, lane))
                set_group_at_limit(intact, factors, rows, terms, lane, k, float(side))
    return switched


@inner_kernel
def set_group_at_limit(
    intact: IntactGrid, factors: IntactFactors, rows: LaneEquations, terms: LowRankTerms, lane: int, k: int, side: float
) -> None:  # fmt: skip
    control = intact.control
    for m in range(control.group_start[k], control.group_start[k + 1]):
        i = control.member[m]
        stiffness = (abs(rows.at_limit[i, lane]) - abs(side)) * control.stiffness[m] * intact.group_weight[m]
        set_lane_at_limit(rows, lane, i, side)
        if stiffness != 0:
            pin_remotely(factors, terms, lane, i, control.regulated[i], stiffness)


@inner_kernel
def set_lane_at_limit(rows: LaneEquations, lane: int, i: int, side: float) -> None:
    rows.at_limit[i, lane], rows.q_row[i, lane] = side, abs(side)
    rows.q_held[i, lane] = rows.q_max[i, lane] if side > 0 else rows.q_min[i, lane] if side < 0 else 0.0
