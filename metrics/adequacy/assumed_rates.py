"""How much of the risk rests on outage data that the study does not give."""

from dataclasses import replace

import numpy as np

from ...grid.supply.line_flows import exposure
from ..point import OperatingPoint
from .composite import composite_risk
from .result import AssumedRates, Shortfall
from .supply import supply_of
from .transmission import islands_on, transmission_of


def assumed_rates(point: OperatingPoint) -> AssumedRates | None:
    """The composite risk again, with the assumed chances of failing at zero and doubled. None if none is assumed."""
    units = int(point.shared(supply_of).assumed_rate.sum())
    return AssumedRates(units, _risk_at(point, 0.0), _risk_at(point, 2.0)) if units else None


def _risk_at(point: OperatingPoint, multiple: float) -> Shortfall:
    supply, grid = point.shared(supply_of), point.shared(transmission_of)
    fleet = supply.fleet
    most = 1 / np.maximum(fleet.outage_rate + fleet.derated_rate, 1e-9)
    times = np.where(supply.assumed_rate, np.minimum(multiple, most), 1.0)
    fleet = fleet._replace(outage_rate=fleet.outage_rate * times, derated_rate=fleet.derated_rate * times)
    supply = replace(supply, fleet=fleet)
    islands = [
        island._replace(fleet=changed.fleet)
        for island, changed in zip(grid.islands, islands_on(grid.dc, point.network, supply), strict=True)
    ]
    grid = replace(grid, islands=islands, exposures=[exposure(island) for island in islands])
    shedding = composite_risk(point, supply, grid).shedding
    return Shortfall(float(shedding.lolp[0]), float(shedding.eue_mwh[0]))
