"""The measures over several configurations, each weighted by its probability."""

import numpy as np

from ...grid.arrays import Floats
from .demand import Step
from .margin import AfterOutage
from .outage_risk import Risk, demand_sigma_mw, outage_risk, risk_of
from .result import Weighted


def outage_weights(margins: list[AfterOutage]) -> tuple[Floats, bool]:
    """The probability that each alone is out, given that at most one is, and whether any rate is a typical one."""
    rates = np.array([each.outage.unavailability for each in margins])
    odds = rates / (1 - rates)
    return odds / (1 + odds.sum()), any(each.outage.assumed for each in margins)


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
