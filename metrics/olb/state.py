"""Secure, alert or emergency: inside the boundary under economic dispatch, only under another, or outside."""

from dataclasses import replace

import numpy as np

from ...grid.arrays import Floats
from ...grid.continuation.merit_order import has_costs, loaded, merit_order
from ...grid.model.key_families import GEN_P
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ...grid.powerflow.solve import solve
from ..labels import Labels
from .demand import BoundaryPath, DemandSpace
from .equipment import LimitRow
from .margin import MarginAfterOutage
from .result import State, and_more

_INSIDE_MW = 0.01
_MOST_ROUNDS = 8
_LIMITS_A_ROUND = 10
_SAFETY = 1.05  # a tangent is only near the truth
_USUAL_OVERVOLTAGE_PU = 0.02  # real cases sit at their upper limits; the default alarm allows as much
_SPARE_MW = 1.0
_CLEARANCE = 5e-4  # of a rating, or in pu


def state_of(rise: BoundaryPath, worst: MarginAfterOutage | None, labels: Labels) -> tuple[State, str]:
    """The state and its reason. A listed contingency's boundary must hold too, for a secure one."""
    space, flow = rise.space, rise.space.flow
    if flow.lost_load_mw > 0:
        outside = f"; outside the boundary ({_cause(rise, labels)})" if space.broken else ""
        return "emergency", f"{flow.lost_load_mw:.0f} MW of load has no supply{outside}"
    if not _inside(rise):
        cause = _cause(rise, labels)
        costed = has_costs(flow.network.gens)
        if (costed and _inside(_redispatched(space, economic_dispatch_mw(flow)))) or _can_return(rise):
            return "alert", f"outside the boundary ({cause}), but a redispatch returns inside"
        return "emergency", f"outside the boundary ({cause}), and no redispatch was found that returns inside"
    state, reason = _state_inside(space, worst, labels)
    if unlisted := space.equipment.broken():
        reason = f"{reason}; but {_worst_and_rest(space, unlisted, labels)}, which olb.limits leaves out"
        # A study of collapse alone does not ask about the equipment.
        if space.settings.watches_equipment and any(map(_is_serious, unlisted)):
            state = "alert"
    return state, reason


def _is_serious(limit: LimitRow) -> bool:
    return limit.kind != "overvoltage" or limit.excess > _USUAL_OVERVOLTAGE_PU


def _state_inside(space: DemandSpace, worst: MarginAfterOutage | None, labels: Labels) -> tuple[State, str]:
    if worst and not worst.margin_mw > 0:
        return (
            "alert",
            f"outside the boundary after {labels.outage_in_full(worst.outage.name)}: {worst.limit.in_words(labels)}",
        )
    inside = "inside the boundary" if worst else "with no outage counted: inside the boundary"
    if not has_costs(space.flow.network.gens):
        return "secure", f"{inside}; with no costs in the case, this dispatch is taken as economic"
    economic = _redispatched(space, economic_dispatch_mw(space.flow))
    if _inside(economic):
        return "secure", f"{inside}, as the economic dispatch is"
    cause = _cause(economic, labels) if economic else "no solution"
    return "alert", f"inside the boundary only by leaving the economic dispatch ({cause})"


def _cause(path: BoundaryPath, labels: Labels) -> str:
    """Why this path starts outside the boundary."""
    space = path.space
    return _worst_and_rest(space, space.broken, labels) if space.broken else path.limit.in_words(labels)


def _worst_and_rest(space: DemandSpace, broken: list[LimitRow], labels: Labels) -> str:
    return space.equipment.record(broken[0]).in_words(labels) + and_more(len(broken) - 1)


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
    return path is not None and path.margin_mw > 0 and not path.space.broken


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
        if path is None or _inside(path) or not (found := _to_clear(path)):
            break
        for slope, fall in found:
            tangents.append(np.concatenate([slope, -slope]))
            wanted.append(slope @ (path.space.flow.gen_mw - present) - fall)
        moves = linprog(
            np.ones(len(room)), tangents, wanted, np.hstack([balance, -balance]), np.zeros(len(balance)),
            np.column_stack([0 * room, room]),
        ).x  # fmt: skip
        if moves is None:
            return False
        path = _redispatched(outside.space, present + np.subtract(*moves.reshape(2, -1)))
    return _inside(path)


def _to_clear(path: BoundaryPath) -> list[tuple[Floats, float]]:
    """For the worst limits: how the excess moves with each unit's MW, and how far it must fall to be clear."""
    flow, cpf = path.space.flow, path.cpf
    if broken := path.space.broken[:_LIMITS_A_ROUND]:
        return [
            (path.space.equipment.sensitivities(each)[GEN_P], _SAFETY * each.excess + _CLEARANCE)
            for each in broken
        ]
    if not cpf.at_equipment_limit:
        return []
    base_mva = flow.network.base_mva
    return [(-cpf.sensitivities[GEN_P] * base_mva, _SAFETY * cpf.overshoot * base_mva + _SPARE_MW)]
