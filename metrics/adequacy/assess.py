"""Adequacy: how likely it is that supply falls short, where, and which branch is to blame."""

import numpy as np

from ...grid.supply.outage_table import outage_table
from ..point import OperatingPoint
from ..records import Progress, Skipped
from .annual import annual_indices
from .result import Adequacy, Shortfall
from .supply import supply_of


def assess_adequacy(point: OperatingPoint, verify: Progress | None = None) -> Adequacy | Skipped:
    supply, settings = point.shared(supply_of), point.settings.adequacy
    table, load_mw = outage_table(supply.fleet), float(supply.demand_mw.sum())
    generation = Shortfall(*map(float, table.shortfall(np.array(load_mw))))
    annual = annual_indices(outage_table(supply.long_run), settings.profile) if settings.profile else None
    return Adequacy(
        load_mw,
        table.capacity_mw,
        table.capacity_mw - load_mw,
        settings.lead_hours,
        generation,
        Shortfall(0.0, 0.0),
        generation,
        None,
        None,
        {},
        {},
        {},
        annual,
        assumed=supply.assumed,
        caveats=("transmission limits are not counted",),
    )
