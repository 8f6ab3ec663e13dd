"""The probability of crossing the boundary and its cost, for normal demands that move together.

EDNS is the expected demand not served, EUE the expected unserved energy and EOC the expected outage cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats
from .demand import BoundaryPath, DemandSpace
from .margin import MarginAfterOutage
from .result import Weighted
from .settings import OlbSettings


class OutageRisk(NamedTuple):
    outage_probability: float
    edns_mw: float
    eue_mwh: float
    eoc: float


def demand_sigma_mw(space: DemandSpace) -> float:
    return space.settings.sigma_mw or max(abs(space.demand_mw) * space.settings.sigma_percent / 100, 1e-9)


def outage_risk(margin_mw: float, sigma_mw: float, total_mw: float, settings: OlbSettings) -> OutageRisk:
    """`total_mw` is all the demand, of which an outage interrupts the study's extent."""
    tail, density = _normal(margin_mw / sigma_mw)
    return risk_of(tail, settings.outage_extent * (total_mw * tail + sigma_mw * density), settings)


def risk_of(probability: float, edns_mw: float, settings: OlbSettings) -> OutageRisk:
    eue_mwh = edns_mw * settings.outage_minutes / 60
    return OutageRisk(probability, edns_mw, eue_mwh, eue_mwh * settings.cost_per_mwh)


def risk_slopes(
    at: tuple[float, float, float], slopes: tuple[Floats, Floats, Floats], settings: OlbSettings
) -> tuple[Floats, Floats]:
    """The derivatives of the outage probability and the EOC, given `outage_risk`'s arguments and their derivatives."""
    (margin_mw, sigma_mw, total_mw), (d_margin, d_sigma, d_total) = at, slopes
    z = min(margin_mw / sigma_mw, 100.0)
    tail, density = _normal(z)
    d_tail = -density * (d_margin - z * d_sigma) / sigma_mw
    d_edns = d_total * tail + (total_mw + sigma_mw * z) * d_tail + d_sigma * density
    return d_tail, d_edns * risk_of(0.0, settings.outage_extent, settings).eoc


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
    sigma_mw, total_mw = demand_sigma_mw(space), space.total_mw
    measures = [(rise.margin_mw, *intact)]
    for each in margins:
        if each.limit.kind == "unsolved":
            risk = risk_of(1.0, settings.outage_extent * total_mw, settings)
        else:
            risk = outage_risk(each.margin_mw, sigma_mw, total_mw - each.lost_load_mw, settings)
            if each.lost_load_mw > 0:
                risk = risk_of(1.0, risk.edns_mw + each.lost_load_mw, settings)
        measures.append((each.margin_mw, *risk))
    weights = np.concatenate([[1 - weights.sum()], weights])
    return Weighted(*(weights[weights > 0] @ np.array(measures)[weights > 0]).tolist())
