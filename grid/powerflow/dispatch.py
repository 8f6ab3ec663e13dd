"""The balance rule `"auto"`: the reference units take the intact mismatch within their limits, and the others share the rest.

The outputs that this gives then become the schedule. So whatever starts from the solved grid, such as an outage or a
continuation, is shared by capacity among all the units, from where they stand.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Floats, Ints
from .equations import Equations
from .equipment import Equipment
from .solution import Dispatch, PowerFlow

_MOST_PU = 1e6


def with_reference_first(equations: Equations, equipment: Equipment, p_min: Floats) -> Equations:
    """Distributed-slack equations, in which the reference units take what they can before the others share."""
    units, island = _reference_units(equations)
    islands = len(equations.reference)
    room = [np.bincount(island, each, islands) for each in _room(equipment, p_min, units)]
    return equations._replace(
        gen_capacity=np.where(units, 0.0, equations.gen_capacity), reference_room=np.stack(room, axis=1)
    )


def dispatched(flow: PowerFlow, p_min: Floats) -> PowerFlow:
    """From a solution of `with_reference_first`, the same state with every unit scheduled at its output."""
    equations, imbalance = flow.equations, flow.state.imbalance
    units, island = _reference_units(equations)
    taken = np.clip(imbalance, *equations.reference_room.T)
    down, up = _room(flow.equipment, p_min, units)
    room = np.zeros(len(units))
    room[units] = np.where(taken[island] > 0, up, down)
    whole_room = np.where(taken > 0, equations.reference_room[:, 1], equations.reference_room[:, 0])
    used = np.divide(taken, whole_room, out=np.zeros(len(taken)), where=whole_room != 0)[flow.gen_island]
    # Where the reference has room left, it alone answers a further change.
    has_room = (equations.reference_room[:, 0] < imbalance) & (imbalance < equations.reference_room[:, 1])
    capacity = np.where(has_room[flow.gen_island], 0.0, equations.gen_capacity)
    shared = _rescheduled(flow, room * used, imbalance - taken, capacity)

    capacity = flow.equipment.gen_capacity * equations.gen_live
    moves = (shared.gen_mw / flow.network.base_mva - shared.equations.gen_p) * equations.gen_live
    settled = _rescheduled(shared, moves, np.zeros(len(imbalance)), capacity)
    return replace(
        settled,
        work=flow.work._replace(pickup=np.zeros(len(units))),
        dispatch=Dispatch(shared, room, used * (room != 0), has_room),
    )


def _reference_units(equations: Equations) -> tuple[Flags, Ints]:
    """(gens,) the running units at reference buses, and the island of each of those."""
    island = equations.island[equations.gen_bus]
    units = equations.gen_live & (equations.reference[island] == equations.gen_bus)
    return units, island[units]


def _room(equipment: Equipment, p_min: Floats, units: Flags) -> tuple[Floats, Floats]:
    """How far these units can go down, which is negative, and up. One that is out of its range moves no further out."""
    p = equipment.gen_p[units]
    return np.clip(p_min[units] - p, -_MOST_PU, 0.0), np.clip(equipment.gen_p_max[units] - p, 0.0, _MOST_PU)


def _rescheduled(flow: PowerFlow, moves: Floats, imbalance: Floats, capacity: Floats) -> PowerFlow:
    equations = flow.equations
    gen_p = equations.gen_p + moves
    equations = equations._replace(
        gen_p=gen_p,
        injection=equations.injection + np.bincount(equations.gen_bus, moves, len(equations.island)),
        gen_capacity=capacity,
        reference_room=np.zeros_like(equations.reference_room),
    )
    return replace(
        flow,
        equipment=flow.equipment._replace(gen_p=gen_p),
        equations=equations,
        state=flow.state._replace(imbalance=imbalance),
    )
