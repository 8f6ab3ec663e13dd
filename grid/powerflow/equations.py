"""From equipment to the power flow equations: Ybus, injections and voltage control."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from .equipment import Equipment
from .hvdc import FROM_Q, SET_POINT, TO_Q, DcLinks, arriving
from .islands import find_islands
from .pattern import Pattern
from .voltage_control import VoltageControl, voltage_control
from .zip_loads import ZipLoads


class Equations(NamedTuple):
    """Per unit, buses in solver order."""

    y: Complexes  # Ybus, by the slots of the pattern
    island: Ints  # (n,) -1 for a bus with no supply
    reference: Ints  # (islands,) each island's reference bus
    injection: Complexes  # (n,) scheduled, with loads as stated and without the Q of regulators
    control: VoltageControl
    zip_loads: ZipLoads
    dc_links: DcLinks
    branch_live: Flags  # in service and energised
    gen_live: Flags
    gen_bus: Ints
    gen_p: Floats
    gen_capacity: Floats  # Pmax of the units that share an imbalance, else 0
    distributed_slack: bool  # whether any unit does
    reference_room: (
        Floats  # (islands, 2) the least and most that a reference bus takes before any unit shares
    )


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
    links = equipment.dc_links
    for line in range(len(links.row)):
        f, t, figures = links.bus[line, 0], links.bus[line, 1], links.figures[line]
        if island[f] >= 0 and island[t] >= 0:
            injection[f] += complex(-figures[SET_POINT], figures[FROM_Q])
            injection[t] += complex(arriving(figures, figures[SET_POINT]), figures[TO_Q])

    control = voltage_control(pattern, equipment, island, reference, y, q_limits)
    gen_live = np.zeros(len(gen_bus), np.bool_)
    capacity = np.zeros(len(gen_bus))
    for g in range(len(gen_bus)):
        if equipment.gen_on[g] and island[gen_bus[g]] >= 0:
            gen_live[g] = True
            injection[gen_bus[g]] += complex(
                equipment.gen_p[g], 0.0 if control.active[g] else equipment.gen_q[g]
            )
            if distributed_slack:
                capacity[g] = equipment.gen_capacity[g]
    return Equations(
        y, island, reference, injection, control, equipment.zip_loads, links,
        branch_live, gen_live, gen_bus, equipment.gen_p, capacity, distributed_slack, np.zeros((len(reference), 2)),
    )  # fmt: skip
