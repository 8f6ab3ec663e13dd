"""From equipment to the power flow equations: islands, reference buses, Ybus and injections."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import ISOLATED, PQ, REFERENCE
from .equipment import Equipment
from .pattern import Pattern


class Equations(NamedTuple):
    """Per unit, buses in solver order."""

    y: Complexes  # Ybus, by the slots of the pattern
    island: Ints  # (n,) -1 for a bus with no supply
    reference: Ints  # (islands,) each island's reference bus
    injection: Complexes  # (n,) scheduled, without the Q of units that hold a voltage
    v_set: Floats  # (n,) 0 where no unit holds the voltage
    q_min: Floats  # (n,) of the units that hold it, together; infinite where limits do not apply
    q_max: Floats
    branch_live: Flags  # in service and energised
    gen_live: Flags
    gen_bus: Ints
    gen_p: Floats
    gen_capacity: Floats  # Pmax of the units that share an imbalance, else 0
    distributed_slack: bool  # whether any unit does


@kernel
def find_islands(pattern: Pattern, equipment: Equipment) -> tuple[Ints, Ints]:
    """Each bus's island, and each island's reference: the case's, else that of its largest running unit.

    Synchronous condensers alone do not make an island live.
    """
    kind, gen_bus = equipment.bus_kind, equipment.gen_bus
    n = len(kind)
    root = np.arange(n)
    for k in range(len(equipment.branch_on)):
        a, b = np.int64(pattern.branch_from[k]), np.int64(pattern.branch_to[k])
        if equipment.branch_on[k] and kind[a] != ISOLATED and kind[b] != ISOLATED:
            while root[a] != a:
                root[a] = root[root[a]]
                a = root[a]
            while root[b] != b:
                root[b] = root[root[b]]
                b = root[b]
            root[min(a, b)] = max(a, b)
    for i in range(n - 1, -1, -1):
        root[i] = root[root[i]]
    island = np.full(n, -1)
    reference = np.zeros(len(gen_bus), np.int64)
    merit = np.zeros(len(gen_bus))
    count = 0
    for g in range(len(gen_bus)):
        bus = gen_bus[g]
        size = np.inf if kind[bus] == REFERENCE else min(max(equipment.gen_p_max[g], 0.0), 1e300)
        if not equipment.gen_on[g] or kind[bus] == ISOLATED or (size == 0 and equipment.gen_p[g] <= 0):
            continue
        if island[root[bus]] < 0:
            island[root[bus]] = count
            merit[count] = -1
            count += 1
        found = island[root[bus]]
        if size > merit[found]:
            merit[found], reference[found] = size, bus
    for i in range(n):
        island[i] = island[root[i]]
    return island, reference[:count]


@kernel
def assemble(pattern: Pattern, equipment: Equipment, q_limits: bool, shared: bool) -> Equations:
    """`shared` is the capacity balance rule; otherwise each reference bus takes its island's imbalance."""
    island, reference = find_islands(pattern, equipment)
    n, gen_bus = len(island), equipment.gen_bus
    y = np.zeros(len(pattern.y_column), np.complex128)
    injection = np.zeros(n, np.complex128)
    for i in range(n):
        if island[i] >= 0:
            y[pattern.y_diagonal[i]] = equipment.shunt[i]
            injection[i] = -equipment.load[i]
    branch_live = np.zeros(len(equipment.branch_on), np.bool_)
    for k in range(len(branch_live)):
        if (
            equipment.branch_on[k]
            and island[pattern.branch_from[k]] >= 0
            and island[pattern.branch_to[k]] >= 0
        ):
            branch_live[k] = True
            for corner in range(4):
                y[pattern.branch_slots[k, corner]] += equipment.branch_y[k, corner]
    for k in range(len(equipment.dc_bus)):
        if island[equipment.dc_bus[k, 0]] >= 0 and island[equipment.dc_bus[k, 1]] >= 0:
            for end in range(2):
                injection[equipment.dc_bus[k, end]] += equipment.dc_injection[k, end]
    v_set, q_min, q_max = np.zeros(n), np.zeros(n), np.zeros(n)
    gen_live = np.zeros(len(gen_bus), np.bool_)
    capacity = np.zeros(len(gen_bus))
    for g in range(len(gen_bus)):
        bus = gen_bus[g]
        if not equipment.gen_on[g] or island[bus] < 0:
            continue
        gen_live[g] = True
        injection[bus] += equipment.gen_p[g]
        if shared:
            capacity[g] = min(max(equipment.gen_p_max[g], 0.0), 1e6)
        is_reference = reference[island[bus]] == bus
        if equipment.bus_kind[bus] == PQ and not is_reference:
            injection[bus] += 1j * equipment.gen_q[g]
            continue
        v_set[bus] = equipment.gen_v[g]  # the last unit's, as in MATPOWER
        limited = q_limits and not is_reference
        q_min[bus] += equipment.gen_q_min[g] if limited else -np.inf
        q_max[bus] += equipment.gen_q_max[g] if limited else np.inf
    return Equations(
        y, island, reference, injection, v_set, q_min, q_max,
        branch_live, gen_live, gen_bus, equipment.gen_p, capacity, shared,
    )  # fmt: skip


@kernel
def share_imbalance(equations: Equations, imbalance: Floats, pickup: Floats, weight: Floats) -> Floats:
    """Spread each island's imbalance over its units by Pmax, keeping them within 0..Pmax.

    Fills `pickup` (gens,) with each unit's part and `weight` (n,) with each bus's share of one more pu.
    Returns (islands,) what is left for the reference buses: all of it under the slack rule.
    """
    capacity, gen_bus, island = equations.gen_capacity, equations.gen_bus, equations.island
    left = imbalance.copy()
    open_capacity = np.zeros(len(left))
    full = np.zeros(len(capacity), np.bool_)
    pickup[:] = 0.0
    weight[:] = 0.0
    settled = not equations.distributed_slack
    while not settled:
        settled = True
        open_capacity[:] = 0.0
        for g in range(len(capacity)):
            if capacity[g] > 0 and not full[g]:
                open_capacity[island[gen_bus[g]]] += capacity[g]
        to_share = left.copy()
        for g in range(len(capacity)):
            if capacity[g] > 0 and not full[g]:
                k = island[gen_bus[g]]
                pickup[g] = to_share[k] * capacity[g] / open_capacity[k]
                p = equations.gen_p[g]
                allowed = min(max(pickup[g], min(-p, 0.0)), max(capacity[g] - p, 0.0))
                if abs(allowed - pickup[g]) > 0:
                    pickup[g], full[g], settled = allowed, True, False
                    left[k] -= allowed
    for g in range(len(capacity)):
        if capacity[g] > 0 and not full[g]:
            weight[gen_bus[g]] += capacity[g] / open_capacity[island[gen_bus[g]]]
    for k in range(len(left)):
        if open_capacity[k] > 0:
            left[k] = 0.0
        else:
            weight[equations.reference[k]] = 1.0
    return left
