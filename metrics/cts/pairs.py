"""N-2 screening: choosing the pairs of outages to solve in AC."""

import numpy as np

from ...grid.arrays import Flags, Ints
from ...grid.kernel import kernel
from ...grid.outages.lodf import OutageTransfers, pair_transfers, transfers_of
from ...grid.outages.results import UNSOLVED
from ..single_outages import INTACT, SingleOutages
from .estimate import PairEstimates, SingleOutageEffects, estimate_row, new_estimates, single_outage_effects
from .rates import OutageRates
from .settings import CtsSettings
from .unsolved_pairs import (
    Shortlist,
    UnsolvedPairRisk,
    add_estimated_pair,
    new_shortlist,
    new_unsolved_pair_risk,
    offer_to_shortlist,
)

# Work is counted in buses times outages, and not in seconds, so that a snapshot gives one result on any machine.
_ALWAYS_AFFORDABLE = 20_000
_AFFORDABLE = 4_000_000
_COST_OF_FAILING = 30  # an outage that has no solution, in outages that have one


def choose_pairs(
    settings: CtsSettings, singles: SingleOutages, rates: OutageRates, may_maintain: Flags
) -> tuple[Ints, UnsolvedPairRisk]:
    """The (pairs, 2) components to solve, and the estimated risk of the rest. `may_maintain` is (components, sections)."""
    count, sections = may_maintain.shape
    unsolved_pairs = new_unsolved_pair_risk(sections, count)
    if settings.order == 1:
        return np.empty((0, 2), np.int64), unsolved_pairs
    pairs, buses = count * (count - 1) // 2, len(singles.solver.flow.network.buses)
    if not settings.screening or pairs * buses <= _ALWAYS_AFFORDABLE:
        return np.stack(np.triu_indices(count, 1), axis=1), unsolved_pairs
    most = min(max(_AFFORDABLE // buses, count), pairs)
    most_failing = min(_AFFORDABLE // buses // _COST_OF_FAILING + 1, pairs)
    shortlists = new_shortlist(most, sections), new_shortlist(most_failing, sections)
    transfers = transfers_of(singles.solver)
    alone, unsolved = single_outage_effects(singles, transfers), singles.results.status[:INTACT] == UNSOLVED
    # Each section's worst cleared pair is solved too, so that its worst pair is known even when all is well.
    worst_cleared = np.full((sections, 2), -1)
    _screen(
        transfers, alone, new_estimates(alone), unsolved, rates, may_maintain,
        shortlists, worst_cleared, unsolved_pairs,
    )  # fmt: skip
    chosen = np.concatenate([*(shortlist.pairs() for shortlist in shortlists), worst_cleared])
    return np.stack(
        np.divmod(np.unique(chosen[chosen[:, 0] >= 0] @ [count, 1]), count), axis=1
    ), unsolved_pairs


@kernel
def _screen(
    transfers: OutageTransfers, alone: SingleOutageEffects, row: PairEstimates, unsolved: Flags, rates: OutageRates,
    may_maintain: Flags, shortlists: tuple[Shortlist, Shortlist], worst_cleared: Ints, unsolved_pairs: UnsolvedPairRisk,
) -> None:  # fmt: skip
    """Go through every pair. Those that are not cleared compete for the first shortlist by the risk they may carry.

    A pair that includes an unsolved outage is presumed unsolved, and never cleared. Finding out is slow, so only
    those near a limit compete, for the second shortlist, by their bound.
    """
    time_out = np.zeros(len(unsolved))
    sections, highest = len(worst_cleared), np.zeros(len(worst_cleared))
    for a in range(len(unsolved)):
        time_out[a] = (
            rates.per_year[a] * rates.hours[a] + rates.maintenance_per_year[a] * rates.maintenance_hours[a]
        )
        pair_transfers(transfers, a, row.first, row.second, row.doubtful)
        estimate_row(alone, transfers, row, a)
        for b in range(a):
            presumed = unsolved[a] or unsolved[b]
            if row.bound[b] < 1 and not presumed:
                for section in range(sections):
                    if row.estimate[section, b] > highest[section]:
                        highest[section] = row.estimate[section, b]
                        worst_cleared[section, 0], worst_cleared[section, 1] = b, a
                continue
            shortlist, loading = shortlists[int(presumed)], 0.0
            spare = shortlist.slot[-1]
            shortlist.pair[spare, 0], shortlist.pair[spare, 1] = b, a
            for section in range(sections):
                shortlist.estimate[spare, section] = estimate = row.estimate[section, b]
                loading = estimate if estimate > loading else loading
            if row.bound[b] >= 1:
                offer_to_shortlist(
                    shortlist, row.bound[b] if presumed else time_out[a] * time_out[b] * loading**2
                )
            spare = shortlist.slot[-1]
            if shortlist.pair[spare, 0] >= 0:
                add_estimated_pair(
                    unsolved_pairs,
                    rates,
                    may_maintain,
                    shortlist.pair[spare],
                    shortlist.estimate[spare],
                    presumed,
                )
