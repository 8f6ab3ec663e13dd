"""The N-1 power flows: the loss of each component, solved once for both the contingencies and the sections."""

from typing import NamedTuple

import numpy as np

from ..grid.outages.results import ISLANDED, WHOLE, OutageResults, Violations
from ..grid.outages.solve import Deficits, OutageSolver
from .point import OperatingPoint
from .section_loading import SectionMembers, members_of
from .whole_trips import LiveTopology

INTACT = -1


class SingleOutages(NamedTuple):
    solver: OutageSolver
    members: SectionMembers
    results: OutageResults  # a row for each of the point's components, then row INTACT for no outage at all
    violations: Violations
    deficits: Deficits


def single_outages(point: OperatingPoint) -> SingleOutages:
    """For `point.shared`. Raises `NoSolution` where the intact grid has none."""
    members = members_of(point)
    lost = [component.elements for component in point.components] + [((), (), ())]
    solver = OutageSolver(point.flow, lost, members.watched)
    analysis = solver.analyse(np.arange(len(lost))[:, None], deficits=True)
    _discount_inner_buses(point, analysis.results)
    return SingleOutages(solver, members, *analysis)


def _discount_inner_buses(point: OperatingPoint, results: OutageResults) -> None:
    """The solver sees an island wherever a bus is cut off, even the star point of the transformer that tripped."""
    if not point.network.names.branch.groups:
        return
    topology, group = LiveTopology(point.flow), point.network.branches.group
    for outage in np.flatnonzero(results.status[:INTACT] == ISLANDED).tolist():
        branches, _, buses = point.components[outage].elements
        if any(group[row] for row in branches) and not (buses or topology.is_split_by(branches)):
            results.status[outage] = WHOLE
