"""The violations that outages are to blame for: those that they move by a real amount."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.outages.results import REAL_LOADING, REAL_PU, Violations
from ..single_outages import SingleOutages


class Blamed(NamedTuple):
    """A row for each violation after each outage, the furthest past its limit first."""

    outage: Ints
    is_bus: Flags
    row: Ints  # of the branch or the bus
    value: Floats  # the loading, or the voltage
    before: Floats
    excess: Floats  # past the limit
    standing: Flags  # the intact grid breaks this same limit

    def rows(self, chosen: Ints | Flags) -> "Blamed":
        return Blamed._make(column[chosen] for column in self)


def blamed_violations(singles: SingleOutages) -> Blamed:
    flow, (outage, element, value) = singles.solver.flow, _with_overloads_at_collapse(singles)
    branches, (lowest, highest) = len(flow.branch_live), singles.solver.voltage_range.T
    is_bus = element >= branches
    before = np.concatenate([flow.emergency_loading, np.abs(flow.voltage)])[element]
    low = np.concatenate([np.zeros(branches), lowest])[element]
    high = np.concatenate([np.ones(branches), highest])[element]
    standing = np.where(value < low, before < low, before > high)
    real = np.flatnonzero(np.abs(value - before) >= np.where(is_bus, REAL_PU, REAL_LOADING))
    # Twin circuits differ by rounding alone, and the first of them is to come first every time.
    excess = np.maximum(low - value, value - high).round(9)
    order = real[np.lexsort((outage[real], element[real], -excess[real]))]
    return Blamed(outage, is_bus, element - branches * is_bus, value, before, excess, standing).rows(order)


def _with_overloads_at_collapse(singles: SingleOutages) -> Violations:
    parts = [singles.violations]
    for outage, deficit in singles.deficits.items():
        if deficit.loading is not None:
            rows = np.flatnonzero(deficit.loading > np.maximum(singles.solver.flow.emergency_loading, 1))
            parts.append(Violations(np.full(len(rows), outage), rows, deficit.loading[rows]))
    return Violations(*map(np.concatenate, zip(*parts, strict=True)))
