"""The members of a study's sections, and a section's loading from their flows."""

from typing import NamedTuple

import numpy as np

from ..errors import UnknownElement
from ..grid.arrays import Floats, Ints
from ..grid.model.ratings import CURRENT
from ..grid.outages.results import MonitoredFlows, monitored_flows
from ..grid.powerflow.solution import PowerFlow
from .point import OperatingPoint


class SectionMembers(NamedTuple):
    """The branches in service, section by section. Powers are in per unit; a missing limit is infinite."""

    start: Ints  # (sections + 1,)
    watched: MonitoredFlows
    rating: Floats
    emergency_rating: Floats
    limit: Floats  # (sections,) the study's own

    def totals(self, values: Floats) -> Floats:
        """(..., sections) sums of (..., members) values."""
        sums = np.empty((*values.shape[:-1], len(self.limit)))
        for section in range(len(self.limit)):
            sums[..., section] = values[..., self.start[section] : self.start[section + 1]].sum(axis=-1)
        return sums

    def limits(self, flows: Floats, rating: Floats) -> Floats:
        """The ratings of the members that have a flow, or the study's limit if that is lower."""
        return np.minimum(self.totals(np.where(np.isnan(flows), 0.0, rating)), self.limit)

    def loading(self, flows: Floats, rating: Floats) -> Floats:
        """(..., sections); not a number where no member is left."""
        limits = self.limits(flows, rating)
        return np.abs(self.totals(np.where(np.isnan(flows), 0.0, flows))) / np.where(
            limits > 0, limits, np.nan
        )


def members_of(point: OperatingPoint) -> SectionMembers:
    flow, sections, base_mva = point.flow, point.settings.cts.section, point.network.base_mva
    start, rows, ends, as_current = [0], [], [], []
    for section in sections:
        for branch in section.branches:
            try:
                row, sign = point.network.names.branch.find(branch)
            except UnknownElement as error:
                point.warn(f"section {section.name} goes without a member: {error}")
                continue
            if flow.branch_live[row]:
                rows.append(row)
                ends.append(int(sign < 0))
                as_current.append(section.basis == "current")
        start.append(len(rows))
    rating, emergency_rating = (
        _ratings(flow, rows, as_current, emergency) / base_mva for emergency in (False, True)
    )
    return SectionMembers(
        np.array(start),
        monitored_flows(rows, ends, as_current),
        rating,
        emergency_rating,
        np.array([section.limit_mw or np.inf for section in sections]) / base_mva,
    )


def _ratings(flow: PowerFlow, rows: list[int], as_current: list[bool], emergency: bool) -> Floats:
    """A limit that the case gives as a current allows more MW at a higher voltage: that of the intact grid."""
    branches = flow.network.branches
    rating = (branches.emergency_rating() if emergency else branches.rating_mva)[rows]
    rating = np.where(rating > 0, rating, np.inf)
    if flow.settings.rating_basis != "case":
        return rating
    weights = branches.weights("case", emergency)[rows]
    weights[:, :, CURRENT] /= flow.end_vm[rows]
    return np.where(as_current, rating, rating / weights.max(axis=(1, 2)))
