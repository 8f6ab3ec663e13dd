"""Secure, alert or emergency: inside the boundary under economic dispatch, only under another, or outside."""

from dataclasses import replace

import numpy as np

from ...grid.arrays import Floats
from ...grid.continuation.merit_order import has_costs, loaded, merit_order
from ...grid.model.key_families import GEN_P
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ...grid.powerflow.solve import solve
from ..limit import limit_reached
from .demand import BoundaryPath, DemandSpace
from .margin import MarginAfterOutage
from .result import State

_INSIDE_MW = 0.01
_MOST_ROUNDS = 8
_SPARE_MW = 1.0


def state_of(rise: BoundaryPath, worst: MarginAfterOutage | None) -> tuple[State, str]:
    """The state and its reason. A listed contingency's boundary must hold too, for a secure one."""
    flow = rise.space.flow
    if flow.lost_load_mw > 0:
        return "emergency", f"{flow.lost_load_mw:.0f} MW of load has no supply"
    costed = has_costs(flow.network.gens)
    if not _inside(rise):
        limit = limit_reached(rise.cpf)
        if (costed and _inside(_redispatched(rise.space, economic_dispatch_mw(flow)))) or _can_return(rise):
            return "alert", f"outside the boundary ({limit}), but a redispatch returns inside"
        return "emergency", f"outside the boundary ({limit}), and no redispatch was found that returns inside"
    if worst and not worst.margin_mw > 0:
        return "alert", f"outside the boundary after {worst.outage.name} ({worst.limit})"
    inside = "inside the boundary" if worst else "with no outage counted: inside the boundary"
    if not costed:
        return "secure", f"{inside}; with no costs in the case, this dispatch is taken as economic"
    economic = _redispatched(rise.space, economic_dispatch_mw(flow))
    if _inside(economic):
        return "secure", f"{inside}, as the economic dispatch is"
    cause = limit_reached(economic.cpf) if economic else "no solution"
    return "alert", f"inside the boundary only by leaving the economic dispatch ({cause})"


def economic_dispatch_mw(flow: PowerFlow) -> Floats:
    """The running units at least cost, giving each island what it gets now."""
    network = flow.network
    floor_mw = _range_mw(flow)[0]
    island = np.where(flow.gen_live, flow.gen_island, -1)
    merit = merit_order(network.gens, floor_mw, island, flow.islands, network.base_mva)
    above = (flow.gen_mw - floor_mw) / network.base_mva
    added = sum(loaded(merit, k, above[island == k].sum(), len(above)) for k in range(flow.islands))
    return floor_mw + added * network.base_mva


def _range_mw(flow: PowerFlow) -> tuple[Floats, Floats]:
    """A unit that runs below its Pmin now, as for voltage support, may go on doing so."""
    gens, live = flow.network.gens, flow.gen_live
    floor_mw = np.clip(np.minimum(gens.p_min_mw, np.maximum(flow.gen_mw, 0)), -1e6, gens.p_max_mw)
    return floor_mw * live, np.minimum(gens.p_max_mw, 1e6) * live


def _inside(path: BoundaryPath | None) -> bool:
    return path is not None and path.margin_mw > 0


def _redispatched(space: DemandSpace, gen_mw: Floats) -> BoundaryPath | None:
    """A path just long enough to tell inside from outside; None where this dispatch has no solution."""
    flow, gens = space.flow, space.flow.network.gens
    gens = replace(gens, p_mw=np.where(flow.gen_live, gen_mw, gens.p_mw))
    try:
        flow = solve(replace(flow.network, gens=gens), flow.settings, near=flow)
    except NoSolution:
        return None
    return DemandSpace(flow, space.settings, space.listed).rise(_INSIDE_MW)


def _can_return(outside: BoundaryPath) -> bool:
    """Look for a dispatch inside: the least move that clears the tangents of the limits met so far."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    flow = outside.space.flow
    present, (floor, ceiling) = flow.gen_mw, _range_mw(flow)
    island = flow.gen_island
    balance = 1.0 * (island == np.arange(flow.islands)[:, None])
    room = np.maximum(np.concatenate([ceiling - present, present - floor]), 0)
    tangents, wanted, path = [], [], outside
    for _ in range(_MOST_ROUNDS):
        if path is None or _inside(path) or not path.cpf.at_equipment_limit:
            break
        slope = path.cpf.sensitivities[GEN_P] * flow.network.base_mva
        overshoot_mw = path.cpf.overshoot * flow.network.base_mva
        tangents.append(np.concatenate([-slope, slope]))
        wanted.append(-(1.05 * overshoot_mw + _SPARE_MW + slope @ (path.space.flow.gen_mw - present)))
        moves = linprog(
            np.ones(len(room)), tangents, wanted, np.hstack([balance, -balance]), np.zeros(len(balance)),
            np.column_stack([0 * room, room]),
        ).x  # fmt: skip
        if moves is None:
            return False
        path = _redispatched(outside.space, present + np.subtract(*moves.reshape(2, -1)))
    return _inside(path)
