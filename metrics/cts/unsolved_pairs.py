"""Pairs that are not cleared: the few that are kept for solving, and the risk of the rest by their estimates."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.kernel import inner_kernel
from ..components import HOURS_A_YEAR
from .rates import OutageRates


class UnsolvedPairRisk(NamedTuple):
    """What the pairs that were neither cleared nor solved add."""

    pairs: Ints  # (2,) how many are estimated, and how many are presumed to have no solution
    risk_outages: Ints  # (sections,)
    total_outages: Ints
    risk: Floats  # (sections, components) each event counts for both of its components
    presumed_risk: Floats  # (sections,) of the pairs that are presumed to have no solution


class Shortlist(NamedTuple):
    """The pairs that matter most so far, as a heap whose first place matters least."""

    slot: Ints  # (most + 1,) the row of `pair` and `estimate` at each place, then the spare row
    priority: Floats  # (most,)
    pair: Ints  # (most + 1, 2)
    estimate: Floats  # (most + 1, sections)

    def pairs(self) -> Ints:
        return self.pair[self.slot[:-1]]


def new_unsolved_pair_risk(sections: int, components: int) -> UnsolvedPairRisk:
    risk_outages, total_outages = np.zeros((2, sections), np.int64)
    return UnsolvedPairRisk(
        np.zeros(2, np.int64),
        risk_outages,
        total_outages,
        np.zeros((sections, components)),
        np.zeros(sections),
    )


def new_shortlist(most: int, sections: int) -> Shortlist:
    """Its empty places hold pairs of -1."""
    return Shortlist(
        np.arange(most + 1), np.full(most, -1.0), np.full((most + 1, 2), -1), np.zeros((most + 1, sections))
    )


@inner_kernel
def offer_to_shortlist(shortlist: Shortlist, priority: float) -> None:
    """Keep the pair in the spare row if it matters more than the least. The spare row is then the one left out."""
    if not priority > shortlist.priority[0]:
        return
    place, size = 0, len(shortlist.priority)
    slot, shortlist.slot[size] = shortlist.slot[size], shortlist.slot[0]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and shortlist.priority[child + 1] < shortlist.priority[child]:
            child += 1
        if shortlist.priority[child] >= priority:
            break
        shortlist.slot[place], shortlist.priority[place] = shortlist.slot[child], shortlist.priority[child]
        place = child
    shortlist.slot[place], shortlist.priority[place] = slot, priority


@inner_kernel
def add_estimated_pair(
    unsolved_pairs: UnsolvedPairRisk,
    rates: OutageRates,
    may_maintain: Flags,
    pair: Ints,
    estimate: Floats,
    presumed: bool,
) -> None:
    """Add the events of a pair at their estimated loading. The rates are those of `rates.events_of`."""
    a, b = pair[0], pair[1]
    unsolved_pairs.pairs[int(presumed)] += 1
    for section in range(len(estimate)):
        if estimate[section] < 1 and not presumed:
            continue
        share = rates.per_year[a] * rates.hours[a] * rates.per_year[b] * rates.hours[b]
        events = int(share > 0)
        for maintained, failed in ((a, b), (b, a)):
            planned, hours = rates.maintenance_hours[maintained], rates.hours[failed]
            during = rates.maintenance_per_year[maintained] * rates.per_year[failed] * planned
            if during > 0 and may_maintain[maintained, section]:
                share, events = share + during * planned * hours / (planned + hours), events + 1
        if np.isnan(estimate[section]):
            unsolved_pairs.total_outages[section] += events
            continue
        unsolved_pairs.risk_outages[section] += 0 if presumed else events
        risk = share * (estimate[section] / HOURS_A_YEAR) ** 2
        unsolved_pairs.risk[section, a] += risk
        unsolved_pairs.risk[section, b] += risk
        unsolved_pairs.presumed_risk[section] += risk * presumed
