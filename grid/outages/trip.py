"""Setting a lane up for an outage: its equations, its islands and the terms of its Jacobian.

The rules are those of `powerflow/equations.py`. What they would decide across the whole grid, such as a new reference for
the main island, is left to Newton's method: the functions here then return False.
"""

import numpy as np

from ..arrays import Ints
from ..kernel import inner_kernel
from ..model.network import REFERENCE
from ..powerflow.equipment import Equipment
from ..powerflow.regulators import Q_MAX, Q_MIN
from ..simd import WIDTH, as_int, store, store_pair
from .batch import IntactGrid, LaneEquations, OutageBatch
from .compensation import ANGLE, VOLTAGE, IntactFactors, LowRankTerms, add_terms, pin
from .lane_devices import set_group_at_limit, set_lane_at_limit
from .topology import Graph, Search, flood, parted_side


@inner_kernel
def _give_rows(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, i: int) -> None:
    """Let the lanes differ at a bus."""
    if batch.has_rows[i]:
        return
    batch.has_rows[i], batch.row_buses[batch.sizes[0]] = True, i
    batch.sizes[0] += 1
    at_limit, q_min, q_max = (
        intact.at_limit[i],
        intact.control.limits[i, Q_MIN],
        intact.control.limits[i, Q_MAX],
    )
    store(rows.p, i, intact.injection[i].real)
    store(rows.q, i, intact.injection[i].imag)
    store(rows.p_row, i, intact.p_row[i])
    store(rows.q_row, i, intact.control.v_set[i] == 0 or at_limit != 0)
    store(rows.at_limit, i, at_limit)
    store(rows.q_held, i, q_max if at_limit > 0 else q_min if at_limit < 0 else 0.0)
    store(rows.q_min, i, q_min)
    store(rows.q_max, i, q_max)


@inner_kernel
def reset(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms) -> None:
    """Make every lane the intact grid."""
    for i in range(len(intact.voltage)):
        store_pair(batch.voltage, i, intact.voltage[i].real, intact.voltage[i].imag)
        batch.has_rows[i], batch.is_reference[i] = False, 0
    for element in range(len(batch.out)):
        batch.out[element] = 0
    batch.sizes[0] = batch.sizes[1] = 0
    for k in range(len(intact.sources)):
        _give_rows(intact, batch, rows, as_int(intact.sources[k]))
    for k in range(len(intact.references)):
        batch.is_reference[intact.references[k]] = (1 << WIDTH) - 1
    for k in range(len(intact.sharing)):
        store(batch.capacity, intact.sharing[k], intact.gen_capacity[intact.sharing[k]])
    store_pair(batch.balance, 0, intact.imbalance, 0.0)
    for lane in range(WIDTH):
        terms.used[lane] = batch.switches[lane] = 0


@inner_kernel
def _trip_unit(
    intact: IntactGrid, equipment: Equipment, graph: Graph, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms,
    lane: int, g: int,
) -> bool:  # fmt: skip
    i, branches = as_int(intact.gen_bus[g]), len(intact.branch_from)
    rows.p[i, lane] -= intact.gen_p[g]
    batch.balance[0, 0, lane] += intact.gen_p[g]
    batch.capacity[g, lane] = 0.0
    control, regulators = intact.control, equipment.regulators
    if not control.active[g]:
        rows.q[i, lane] -= equipment.gen_q[g]
        return (
            i != intact.reference or equipment.bus_kind[i] == REFERENCE and _has_unit(graph, batch, lane, i)
        )
    if intact.unusual[i]:
        return False
    v_set = q_min = q_max = 0.0
    same_bus = True
    for link in range(graph.first_unit[i], graph.start[i + 1]):
        other = graph.element[link] - branches
        if control.active[other] and not batch.out[graph.element[link]] >> lane & 1:
            v_set, same_bus = regulators.v_set[other], regulators.regulated[other] == control.regulated[i]
            q_min, q_max = q_min + regulators.limits[other, Q_MIN], q_max + regulators.limits[other, Q_MAX]
    same_control = v_set == control.v_set[i] and same_bus
    if i == intact.reference:
        return same_control and equipment.bus_kind[i] == REFERENCE
    if v_set == 0:
        _stop_regulating(intact, factors, rows, terms, lane, i)
        return True
    if np.isinf(control.limits[i, Q_MIN]) and np.isinf(control.limits[i, Q_MAX]):
        return same_control and not (intact.q_limits and np.isfinite(min(-q_min, q_max)))
    rows.q_min[i, lane], rows.q_max[i, lane] = q_min, q_max
    set_lane_at_limit(rows, lane, i, rows.at_limit[i, lane])
    return same_control


@inner_kernel
def _has_unit(graph: Graph, batch: OutageBatch, lane: int, i: int) -> bool:
    for link in range(graph.first_unit[i], graph.start[i + 1]):  # noqa: SIM110 - numba has no generators
        if not batch.out[graph.element[link]] >> lane & 1:
            return True
    return False


@inner_kernel
def _stop_regulating(
    intact: IntactGrid, factors: IntactFactors, rows: LaneEquations, terms: LowRankTerms, lane: int, i: int
) -> None:
    """Put a bus at a limit of 0 with no range, from which it never comes back."""
    rows.q_min[i, lane] = rows.q_max[i, lane] = 0.0
    if intact.control.group[i] >= 0:
        set_group_at_limit(intact, factors, rows, terms, lane, intact.control.group[i], 1.0)
    elif rows.q_row[i, lane] == 0:
        pin(factors, terms, lane, i, as_int(VOLTAGE), -1.0)
    set_lane_at_limit(rows, lane, i, 1.0)


@inner_kernel
def _form_island(
    intact: IntactGrid, equipment: Equipment, graph: Graph, factors: IntactFactors, batch: OutageBatch,
    rows: LaneEquations, terms: LowRankTerms, lane: int, buses: Ints,
) -> bool:  # fmt: skip
    """Give buses that are cut off a reference of their own, or no supply."""
    control, best, best_claim, sharers, regulated = intact.control, -1, -1.0, 0, False
    for k in range(len(buses)):
        i, shares = buses[k], False
        if intact.unusual[i] or (control.group[i] >= 0 and len(buses) > 1):
            return False
        _give_rows(intact, batch, rows, i)
        batch.balance[0, 0, lane] += rows.p[i, lane]
        regulated |= rows.q_max[i, lane] > rows.q_min[i, lane]
        for link in range(graph.first_unit[i], graph.start[i + 1]):
            if not batch.out[graph.element[link]] >> lane & 1:
                g = graph.element[link] - len(intact.branch_from)
                shares |= batch.capacity[g, lane] > 0
                batch.capacity[g, lane] = 0.0
                claim = equipment.reference_claim[g]
                if claim > best_claim or (claim == best_claim and g < best):
                    best, best_claim = g, claim
        sharers += shares
    anchor = as_int(intact.gen_bus[best]) if best >= 0 else buses[0]
    if best >= 0 and equipment.bus_kind[anchor] == REFERENCE:
        return False  # it is freed of its reactive limits
    alive = best >= 0 and regulated
    if alive and len(buses) == 1:  # with no branch left, it gives just what its own bus takes
        depends_on_voltage = equipment.shunt[anchor] != 0 or (
            equipment.load[anchor] != 0 and len(intact.zip_loads.bus) > 0
        )
        if not depends_on_voltage:
            alive = rows.q_min[anchor, lane] <= -rows.q[anchor, lane] <= rows.q_max[anchor, lane]
        elif control.group[anchor] >= 0:
            return False
    pin(factors, terms, lane, anchor, as_int(ANGLE), 1.0)
    rows.p_row[anchor, lane] = 0.0
    if not alive:
        return _black_out(intact, equipment, factors, batch, rows, terms, lane, buses, anchor)

    for k in range(len(buses)):
        i = buses[k]
        if control.group[i] >= 0:  # alone, and cut off from its remote bus: it holds its own
            _hold_for_good(intact, factors, rows, terms, lane, i)
        elif rows.at_limit[i, lane] != 0 and rows.q_max[i, lane] > rows.q_min[i, lane]:
            pin(factors, terms, lane, i, as_int(VOLTAGE), 1.0)
            set_lane_at_limit(rows, lane, i, 0.0)
        if rows.q_row[i, lane] == 0:
            voltage = intact.voltage[i] * (control.v_set[i] / abs(intact.voltage[i]))
            batch.voltage[i, 0, lane], batch.voltage[i, 1, lane] = voltage.real, voltage.imag
    batch.is_reference[anchor] |= 1 << lane
    return sharers <= (1 if intact.gen_capacity[best] > 0 else 0)


@inner_kernel
def _hold_for_good(
    intact: IntactGrid, factors: IntactFactors, rows: LaneEquations, terms: LowRankTerms, lane: int, i: int
) -> None:
    """Pin a bus's own voltage, and take it out of its group and of all switching."""
    if rows.q_row[i, lane] != 0 or intact.control.group[i] >= 0:
        pin(factors, terms, lane, i, as_int(VOLTAGE), 1.0)
    if intact.control.group[i] >= 0:
        _stop_regulating(intact, factors, rows, terms, lane, i)
    _never_switch(rows, lane, i)


@inner_kernel
def _never_switch(rows: LaneEquations, lane: int, i: int) -> None:
    """Drop a bus's Q equation. At a limit with no range, it is never due."""
    rows.at_limit[i, lane] = 1.0
    rows.q_row[i, lane] = rows.q_held[i, lane] = rows.q_min[i, lane] = rows.q_max[i, lane] = 0.0


@inner_kernel
def _black_out(
    intact: IntactGrid, equipment: Equipment, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations,
    terms: LowRankTerms, lane: int, buses: Ints, anchor: int,
) -> bool:  # fmt: skip
    """The anchor's voltage is pinned only to keep the Jacobian regular."""
    _hold_for_good(intact, factors, rows, terms, lane, anchor)
    ends = equipment.dc_links.bus
    for k in range(len(buses)):
        i = buses[k]
        _never_switch(rows, lane, i)
        rows.p_row[i, lane] = batch.voltage[i, 0, lane] = batch.voltage[i, 1, lane] = 0.0
        for line in range(len(ends)):
            if i == ends[line, 0] or i == ends[line, 1]:
                return False
    return True


@inner_kernel
def _open_branch(intact: IntactGrid, factors: IntactFactors, terms: LowRankTerms, lane: int, k: int) -> None:
    """Take a branch out of the Jacobian: three terms, as its flows see the angles only by their difference."""
    f, t = as_int(intact.branch_from[k]), as_int(intact.branch_to[k])
    for end in range(2):
        near, far = (t, f) if end else (f, t)
        v, depth, sign = intact.voltage[near], factors.depth[near], 1 - 2 * end
        own = v * (intact.branch_y[k, 3 * end] * v).conjugate()
        across = v * (intact.branch_y[k, 1 + end] * intact.voltage[far]).conjugate()
        for term, change in ((0, 1j * sign * across), (1 + end, 2 * own + across), (2 - end, across)):
            terms.u[depth, 0, term] -= change.real
            terms.u[depth, 1, term] -= change.imag
        terms.v[depth, ANGLE, 0] += sign
        terms.v[depth, VOLTAGE, 1 + end] = 1.0
    add_terms(factors, terms, lane, min(f, t), as_int(3))


@inner_kernel
def trip(
    intact: IntactGrid, equipment: Equipment, graph: Graph, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms,
    search: Search, lane: int, elements: Ints,
) -> tuple[bool, bool]:  # fmt: skip
    """Take distinct live elements out of a lane. Returns (the lane can solve it, it splits the grid)."""
    bit, branches, cut_off = 1 << lane, len(intact.branch_from), 0
    for e in range(len(elements)):
        k = elements[e]
        if not intact.in_main[intact.branch_from[k] if k < branches else intact.gen_bus[k - branches]]:
            return False, False
        if k < branches and not batch.out[k]:
            batch.opened[batch.sizes[1]] = k
            batch.sizes[1] += 1
        batch.out[k] |= bit
        if k >= branches:
            if not _trip_unit(intact, equipment, graph, factors, batch, rows, terms, lane, k - branches):
                return False, False
            continue
        f, t = as_int(intact.branch_from[k]), as_int(intact.branch_to[k])
        _give_rows(intact, batch, rows, f)
        _give_rows(intact, batch, rows, t)
        side, size = parted_side(graph, search, batch.out, bit, f, t)
        for j in range(size):
            if search.queue[side, j] == intact.reference or cut_off == len(batch.cut_off):
                return False, False
            batch.cut_off[cut_off] = search.queue[side, j]
            cut_off += 1
    before = search.stamp[0]
    for j in range(cut_off):
        if search.seen[batch.cut_off[j]] <= before:
            buses = search.queue[0, : flood(graph, search, batch.out, bit, batch.cut_off[j])]
            if not _form_island(intact, equipment, graph, factors, batch, rows, terms, lane, buses):
                return False, False
    for e in range(len(elements)):  # after the pins, so that no matrix on the way is singular
        if elements[e] < branches:
            _open_branch(intact, factors, terms, lane, elements[e])
    return True, cut_off > 0
