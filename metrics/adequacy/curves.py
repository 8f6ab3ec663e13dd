"""LOLP and EUE over a range of loads."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...grid.supply.outage_table import outage_table
from ..point import OperatingPoint
from .composite import composite_adequacy
from .pictures import Curve, RiskCurves
from .standing import basis_of
from .supply import supply_of

_LARGE = 1000  # buses


def risk_curves(point: OperatingPoint) -> Iterator[RiskCurves]:
    """With all loads scaled together, from below the present load to the capacity. Ever finer."""
    point = point.shared(basis_of).point
    supply, buses = point.shared(supply_of), point.network.buses
    table, now_mw, scaled_mw = outage_table(supply.fleet), supply.demand_mw.sum(), buses.load_mw.sum()
    if min(now_mw, scaled_mw) <= 0:
        raise InputError("the loads add up to nothing, so they cannot be scaled")
    low_mw = min(0.85 * now_mw, max(0.7 * table.capacity_mw, 0.5 * now_mw))
    high_mw = max(table.capacity_mw, 1.05 * now_mw)
    fine_mw = np.linspace(low_mw, high_mw, 161)
    generation = Curve(fine_mw, *table.shortfall(fine_mw))
    found = {now_mw: point.shared(composite_adequacy).shedding}
    for stride in (80, 40) if len(buses) > _LARGE else (40, 20, 10):
        for load_mw in fine_mw[::stride]:
            if load_mw not in found:
                scaled = replace(buses, load_mw=buses.load_mw * (1 + (load_mw - now_mw) / scaled_mw))
                found[load_mw] = composite_adequacy(
                    point.with_network(replace(point.network, buses=scaled))
                ).shedding
        loads_mw = np.array(sorted(found))
        lolp = np.array([found[each].lolp for each in loads_mw]).T
        eue_mwh = np.array([found[each].eue_mwh for each in loads_mw]).T
        composite, *areas = (Curve(loads_mw, *pair) for pair in zip(lolp, eue_mwh, strict=True))
        by_area = dict(zip(point.network.names.area_rows, areas, strict=True))
        yield RiskCurves(
            generation,
            _filled_in(composite, generation, Curve(loads_mw, *table.shortfall(loads_mw))),
            by_area,
        )


def _filled_in(composite: Curve, generation: Curve, under: Curve) -> Curve:
    """Generation's fine curve plus the transmission share, so that a coarse line never dips below generation.

    `under` is generation at the composite's own loads.
    """

    def share(values: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(generation.load_mw, composite.load_mw, np.log(np.maximum(values, 1e-30))))

    lolp = np.minimum(generation.lolp + share(composite.lolp - under.lolp), 1)
    return Curve(generation.load_mw, lolp, generation.eue_mwh + share(composite.eue_mwh - under.eue_mwh))
