"""Setting a lane up for an outage: its equations, its islands and the terms of its Jacobian.

The rules are those of `powerflow/equations.py`. What they would decide across the whole grid, such as a new reference for
the main island, is left to Newton's method: the functions here then return False.
"""

import numpy as np

from ..arrays import Ints
from ..kernel import inner_kernel
from ..model.network import PQ, REFERENCE
from ..powerflow.equipment import Equipment
from ..simd import WIDTH, as_int, store, store_pair
from .batch import IntactGrid, LaneEquations, OutageBatch
from .compensation import ANGLE, VOLTAGE, IntactFactors, LowRankTerms, add_terms, pin
from .topology import Graph, Search, flood, parted_side


@inner_kernel
def _give_rows(intact: IntactGrid, batch: OutageBatch, rows: LaneEquations, i: int) -> None:
    """Let the lanes differ at a bus."""
    if batch.has_rows[i]:
        return
    batch.has_rows[i], batch.row_buses[batch.sizes[0]] = True, i
    batch.sizes[0] += 1
    at_limit = intact.at_limit[i]
    store(rows.p, i, intact.injection[i].real)
    store(rows.q, i, intact.injection[i].imag)
    store(rows.p_row, i, intact.p_row[i])
    store(rows.q_row, i, intact.v_set[i] == 0 or at_limit != 0)
    store(rows.at_limit, i, at_limit)
    store(rows.q_held, i, intact.q_max[i] if at_limit > 0 else intact.q_min[i] if at_limit < 0 else 0.0)
    store(rows.q_min, i, intact.q_min[i])
    store(rows.q_max, i, intact.q_max[i])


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
def _unlimit(rows: LaneEquations, lane: int, i: int) -> None:
    rows.q_min[i, lane], rows.q_max[i, lane] = -np.inf, np.inf
    rows.at_limit[i, lane] = rows.q_held[i, lane] = 0.0


@inner_kernel
def _trip_unit(
    intact: IntactGrid, equipment: Equipment, graph: Graph, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms,
    lane: int, g: int,
) -> bool:  # fmt: skip
    i, branches = as_int(intact.gen_bus[g]), len(intact.branch_from)
    rows.p[i, lane] -= intact.gen_p[g]
    batch.balance[0, 0, lane] += intact.gen_p[g]
    batch.capacity[g, lane] = 0.0
    if intact.v_set[i] == 0:
        rows.q[i, lane] -= equipment.gen_q[g]
        return True
    v_set = q_min = q_max = 0.0
    for link in range(graph.first_unit[i], graph.start[i + 1]):
        if not batch.out[graph.element[link]] >> lane & 1:
            other = graph.element[link] - branches
            v_set = equipment.gen_v[other]
            q_min, q_max = q_min + equipment.gen_q_min[other], q_max + equipment.gen_q_max[other]
    if i == intact.reference:
        return v_set == intact.v_set[i] and equipment.bus_kind[i] == REFERENCE
    if v_set == 0:
        if rows.q_row[i, lane] == 0:
            pin(factors, terms, lane, i, as_int(VOLTAGE), -1.0)
        rows.q_row[i, lane] = 1.0
        _unlimit(rows, lane, i)
        return True
    if np.isinf(intact.q_min[i]) and np.isinf(intact.q_max[i]):
        return v_set == intact.v_set[i] and not (intact.q_limits and np.isfinite(min(-q_min, q_max)))
    rows.q_min[i, lane], rows.q_max[i, lane] = q_min, q_max
    if rows.at_limit[i, lane] != 0:
        rows.q_held[i, lane] = q_max if rows.at_limit[i, lane] > 0 else q_min
    return v_set == intact.v_set[i]


@inner_kernel
def _form_island(
    intact: IntactGrid, equipment: Equipment, graph: Graph, factors: IntactFactors, batch: OutageBatch, rows: LaneEquations, terms: LowRankTerms,
    lane: int, buses: Ints,
) -> bool:  # fmt: skip
    """Give buses that are cut off a reference of their own, or no supply."""
    best, best_claim, sharers = -1, -1.0, 0
    for k in range(len(buses)):
        i, shares = buses[k], False
        _give_rows(intact, batch, rows, i)
        batch.balance[0, 0, lane] += rows.p[i, lane]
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
    pin(factors, terms, lane, anchor, as_int(ANGLE), 1.0)
    if rows.q_row[anchor, lane] != 0:
        pin(factors, terms, lane, anchor, as_int(VOLTAGE), 1.0)
    for k in range(len(buses)):
        i = buses[k]
        if best < 0 or i == anchor:
            rows.p_row[i, lane] = rows.q_row[i, lane] = 0.0
            _unlimit(rows, lane, i)
            voltage = intact.voltage[i] * (intact.v_set[i] / abs(intact.voltage[i]) if best >= 0 else 0.0)
            batch.voltage[i, 0, lane], batch.voltage[i, 1, lane] = voltage.real, voltage.imag
        for line in range(len(equipment.dc_bus) if best < 0 else 0):
            if i == equipment.dc_bus[line, 0] or i == equipment.dc_bus[line, 1]:
                return False
    if best < 0:
        return True
    batch.is_reference[anchor] |= 1 << lane
    return equipment.bus_kind[anchor] != PQ and sharers <= (1 if intact.gen_capacity[best] > 0 else 0)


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
