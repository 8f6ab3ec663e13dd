"""Every event's effect on every section, at one load level."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.outages.results import UNSOLVED
from ..point import OperatingPoint
from ..single_outages import INTACT, single_outages
from .pairs import choose_pairs
from .rates import OutageEvents, events_of, rates_of
from .unsolved_pairs import UnsolvedPairRisk


class SectionOutages(NamedTuple):
    """The tables are (events, sections)."""

    limit: Floats  # (sections,) in the intact grid, in per unit; 0 for a section that is open
    intact_loading: Floats
    pairs: Ints  # those that were solved
    unsolved_pairs: UnsolvedPairRisk  # of those that were neither cleared nor solved
    events: OutageEvents
    happens: Flags  # not during maintenance that the section could not bear, nor on an open section
    loading: Floats  # not a number for a total-outage
    unsolved: Flags  # (events,)


def section_outages(point: OperatingPoint) -> SectionOutages:
    """For `point.shared`. Raises `NoSolution` where the intact grid has none."""
    singles = point.shared(single_outages)
    solver, members, results = singles.solver, singles.members, singles.results
    rates = rates_of(point.components)
    loading = members.loading(results.flows[:INTACT], members.emergency_rating)
    unsolved = results.status[:INTACT] == UNSOLVED
    may_maintain = (loading < 1) & ~unsolved[:, None]

    pairs, unsolved_pairs = choose_pairs(point.settings.cts, singles, rates, may_maintain)
    after_pairs = solver.solve(pairs)
    loading = np.concatenate([loading, members.loading(after_pairs.flows, members.emergency_rating)])
    unsolved = np.concatenate([unsolved, after_pairs.status == UNSOLVED])

    events, limit = events_of(rates, pairs), members.limits(results.flows[INTACT], members.rating)
    may_happen = np.concatenate([may_maintain, np.ones((1, len(limit)), np.bool_)])
    return SectionOutages(
        limit,
        members.loading(results.flows[INTACT], members.rating),
        pairs,
        unsolved_pairs,
        events,
        may_happen[events.maintained] & (limit > 0),
        loading[events.outage],
        unsolved[events.outage],
    )
