"""The paper's probabilistic measures, for demands that are normal and move together."""

import math
from typing import NamedTuple

from ...grid.arrays import Floats
from .demand import DemandSpace
from .settings import OlbSettings


class Risk(NamedTuple):
    outage_probability: float
    edns_mw: float
    eue_mwh: float
    eoc: float


def demand_sigma_mw(space: DemandSpace) -> float:
    return space.settings.sigma_mw or max(abs(space.demand_mw) * space.settings.sigma_percent / 100, 1e-9)


def outage_risk(margin_mw: float, sigma_mw: float, total_mw: float, settings: OlbSettings) -> Risk:
    """`total_mw` is all the demand, of which an outage interrupts the study's extent."""
    tail, density = _normal(margin_mw / sigma_mw)
    return risk_of(tail, settings.outage_extent * (total_mw * tail + sigma_mw * density), settings)


def risk_of(probability: float, edns_mw: float, settings: OlbSettings) -> Risk:
    eue_mwh = edns_mw * settings.outage_minutes / 60
    return Risk(probability, edns_mw, eue_mwh, eue_mwh * settings.cost_per_mwh)


def risk_slopes(
    at: tuple[float, float, float], slopes: tuple[Floats, Floats, Floats], settings: OlbSettings
) -> tuple[Floats, Floats]:
    """Those of the outage probability and of the EOC, from the values and slopes of `outage_risk`'s arguments."""
    (margin_mw, sigma_mw, total_mw), (d_margin, d_sigma, d_total) = at, slopes
    z = min(margin_mw / sigma_mw, 100.0)
    tail, density = _normal(z)
    d_tail = -density * (d_margin - z * d_sigma) / sigma_mw
    d_edns = d_total * tail + (total_mw + sigma_mw * z) * d_tail + d_sigma * density
    return d_tail, d_edns * risk_of(0.0, settings.outage_extent, settings).eoc


def _normal(z: float) -> tuple[float, float]:
    return math.erfc(z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
