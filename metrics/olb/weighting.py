"""The measures over several configurations, each weighted by its probability."""

import numpy as np

from ...grid.arrays import Floats
from ..point import OperatingPoint
from .demand import Step
from .margin import AfterOutage
from .outage_risk import Risk, demand_sigma_mw, outage_risk, risk_of
from .result import Weighted

_SURELY_OUT = 1 - 1e-9


def outage_weights(point: OperatingPoint, margins: list[AfterOutage]) -> tuple[Floats, bool]:
    """The probability that each alone is out, given that at most one is, and whether any rate is a typical one.

    A unit with no component of its own takes the outage rate of its `unit` record.
    """
    gens = point.network.names.gen
    units = point.settings.unit if margins else ()
    recorded = {gens.row(str(unit.gen)): unit.outage_rate for unit in units if str(unit.gen) in gens}
    rates, typical = [], False
    for outage, *_ in margins:
        rate = recorded.get(outage.gens[0]) if outage.assumed and outage.gens else None
        typical |= outage.assumed and rate is None
        rates.append(min(outage.unavailability if rate is None else rate, _SURELY_OUT))
    odds = np.array(rates) / (1 - np.array(rates))
    return odds / (1 + odds.sum()), typical


def weighted_measures(rise: Step, intact: Risk, margins: list[AfterOutage], weights: Floats) -> Weighted:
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
