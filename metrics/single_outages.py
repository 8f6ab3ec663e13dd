"""The N-1 power flows: the loss of each component, solved once for both the contingencies and the sections."""

from typing import NamedTuple

import numpy as np

from ..grid.outages.results import OutageResults
from ..grid.outages.solve import OutageSolver
from .components import MOST_VIOLATIONS_LISTED
from .point import OperatingPoint
from .section_loading import SectionMembers, members_of

INTACT = -1


class SingleOutages(NamedTuple):
    solver: OutageSolver
    members: SectionMembers
    results: OutageResults  # a row for each of the point's components, then row INTACT for no outage at all


def single_outages(point: OperatingPoint) -> SingleOutages:
    """For `point.shared`. Raises `NoSolution` where the intact grid has none."""
    members = members_of(point)
    lost = [component.elements for component in point.components] + [((), (), ())]
    solver = OutageSolver(point.flow, lost, members.watched)
    return SingleOutages(solver, members, solver.solve(np.arange(len(lost))[:, None], MOST_VIOLATIONS_LISTED))
