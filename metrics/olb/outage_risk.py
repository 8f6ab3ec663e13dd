"""The probability of crossing the boundary and its cost, for normal demands that move together.

EDNS is the expected demand not served, EUE the expected unserved energy and EOC the expected outage cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats
from ..limit import Limit
from .demand import BoundaryPath, DemandSpace
from .margin import MarginAfterOutage
from .result import Weighted
from .settings import EQUIPMENT_KINDS, OlbSettings

_FAR = 100.0  # sigmas, beyond which the tail is 0 anyway


class OutageRisk(NamedTuple):
    outage_probability: float
    edns_mw: float
    eue_mwh: float
    eoc: float


def demand_sigma_mw(space: DemandSpace) -> float:
    return space.settings.sigma_mw or max(abs(space.demand_mw) * space.settings.sigma_percent / 100, 1e-9)


def outage_risk(rise: BoundaryPath) -> OutageRisk:
    """Of the intact grid."""
    space = rise.space
    return _risk(rise.margin_mw, rise.limit, rise.outside, space.total_mw, space)


def _risk(margin_mw: float, limit: Limit, outside: bool, total_mw: float, space: DemandSpace) -> OutageRisk:
    sigma_mw = demand_sigma_mw(space)
    z = min(margin_mw / sigma_mw, _FAR)
    (tail, density), (of_all, of_excess) = _normal(z), _extents(limit, space.settings)
    probability = 1.0 if outside else tail
    edns_mw = of_all * (total_mw * probability + sigma_mw * density) + of_excess * sigma_mw * (
        density - z * tail
    )
    return risk_of(probability, edns_mw, space.settings)


def _extents(limit: Limit, settings: OlbSettings) -> tuple[float, float]:
    """The shares that an outage at this limit interrupts: of all the demand, and of that beyond the boundary."""
    if settings.outage_extent != "auto":
        return settings.outage_extent, 0.0
    return (0.0, 1.0) if limit.kind in (*EQUIPMENT_KINDS, "generation") else (1.0, 0.0)


def risk_of(probability: float, edns_mw: float, settings: OlbSettings) -> OutageRisk:
    eue_mwh = edns_mw * settings.outage_minutes / 60
    return OutageRisk(probability, edns_mw, eue_mwh, eue_mwh * settings.cost_per_mwh)


def risk_slopes(
    rise: BoundaryPath, d_margin: Floats, d_sigma: Floats, d_total: Floats
) -> tuple[Floats, Floats]:
    """The derivatives of the outage probability and the EOC, from those of the margin, of sigma and of all demand.

    Outside the boundary they are those at its edge, which point the way back.
    """
    space, sigma_mw = rise.space, demand_sigma_mw(rise.space)
    z = min(rise.margin_mw / sigma_mw, _FAR)
    (tail, density), (of_all, of_excess) = _normal(z), _extents(rise.limit, space.settings)
    d_tail = -density * (d_margin - z * d_sigma) / sigma_mw
    d_all = d_total * tail + (space.total_mw + sigma_mw * z) * d_tail + d_sigma * density
    d_excess = d_sigma * density - d_margin * tail
    return d_tail, (of_all * d_all + of_excess * d_excess) * risk_of(0.0, 1.0, space.settings).eoc


def _normal(z: float) -> tuple[float, float]:
    return math.erfc(z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def outage_weights(margins: list[MarginAfterOutage]) -> tuple[Floats, bool]:
    """The probability that each alone is out, given that at most one is, and whether any rate is a typical one."""
    rates = np.array([each.outage.unavailability for each in margins])
    odds = rates / (1 - rates)
    return odds / (1 + odds.sum()), any(each.outage.assumed for each in margins)


def weighted_measures(
    rise: BoundaryPath, intact: OutageRisk, margins: list[MarginAfterOutage], weights: Floats
) -> Weighted:
    """An outage that leaves no solution is a certain collapse, and load that one cuts off is certainly not served."""
    space, settings = rise.space, rise.space.settings
    total_mw = space.total_mw
    measures = [(rise.margin_mw, *intact)]
    for each in margins:
        if each.limit.kind == "unsolved":
            risk = risk_of(1.0, _extents(each.limit, settings)[0] * total_mw, settings)
        else:
            risk = _risk(each.margin_mw, each.limit, each.outside, total_mw - each.lost_load_mw, space)
            if each.lost_load_mw > 0:
                risk = risk_of(1.0, risk.edns_mw + each.lost_load_mw, settings)
        measures.append((each.margin_mw, *risk))
    weights = np.concatenate([[1 - weights.sum()], weights])
    return Weighted(*(weights[weights > 0] @ np.array(measures)[weights > 0]).tolist())
