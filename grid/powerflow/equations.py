"""From equipment to the power flow equations: Ybus, injections and voltage set-points."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import PQ
from .equipment import Equipment
from .islands import find_islands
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
def assemble(pattern: Pattern, equipment: Equipment, q_limits: bool, distributed_slack: bool) -> Equations:
    """Without `distributed_slack`, each reference bus takes its island's whole imbalance."""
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
        if distributed_slack:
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
        branch_live, gen_live, gen_bus, equipment.gen_p, capacity, distributed_slack,
    )  # fmt: skip
