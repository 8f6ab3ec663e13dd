"""A section's loading after two outages (N-2), without solving them together.

The estimate is the AC effect of each alone, plus their interaction by line outage distribution factors (LODF).
The bound adds a margin for the error of that; a pair is cleared only if its bound is under 1 on every section.
"""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.kernel import inner_kernel
from ...grid.outages.lodf import OutageTransfers
from ..single_outages import INTACT, SingleOutages

_MARGIN = 0.05  # of the limit
_INTERACTION_MARGIN = 0.3
_PICKUP_MARGIN = 0.25  # of the smaller of two lost outputs, which other units may have no room left to share
_DEAD_END_SHARE = 0.05  # a member left with under this share of its DC flow may have become a dead end


class SingleOutageEffects(NamedTuple):
    """What each component's loss does to the sections, in per unit. The last axis is the components."""

    start: Ints  # (sections + 1,) into the members
    limit: Floats  # (sections,) the study's own
    intact: Floats  # (sections,) flow
    change: Floats  # (sections, components) in AC
    dc_effect: Floats  # for each pu of the component's transfer
    dc_change: Floats
    shared_loss: Floats  # (components,) the output that the capacity rule has to make up
    rating: Floats  # (members, components) 0 where the member is lost


class PairEstimates(NamedTuple):
    """The pairs of one component with each earlier one."""

    first: Floats  # (components,) as `pair_transfers` fills these three
    second: Floats
    doubtful: Flags
    limit: Floats
    least_limit: Floats
    estimate: Floats  # (sections, components) loading; not a number where no member is left
    bound: Floats  # (components,) over all the sections


def single_outage_effects(singles: SingleOutages, transfers: OutageTransfers) -> SingleOutageEffects:
    members, flows = singles.members, singles.results.flows
    totals = members.totals(np.nan_to_num(flows))
    dc_effect = members.totals(transfers.effect[:, :INTACT].T).T.copy()
    return SingleOutageEffects(
        members.start,
        np.where(members.limits(flows[INTACT], members.emergency_rating) > 0, members.limit, np.nan),
        totals[INTACT],
        (totals[:INTACT] - totals[INTACT]).T.copy(),
        dc_effect,
        dc_effect * (transfers.own / transfers.detour)[:INTACT],
        (np.abs(transfers.own) * (transfers.susceptance == 0))[:INTACT]
        * singles.solver.flow.distributed_slack,
        np.where(np.isnan(flows[:INTACT]), 0.0, members.emergency_rating).T.copy(),
    )


def new_estimates(alone: SingleOutageEffects) -> PairEstimates:
    sections, count = alone.change.shape
    first, second, limit, least_limit, bound = np.zeros((5, count))
    return PairEstimates(
        first, second, np.zeros(count, np.bool_), limit, least_limit, np.zeros((sections, count)), bound
    )


@inner_kernel
def _limits(
    alone: SingleOutageEffects, transfers: OutageTransfers, row: PairEstimates, section: int, a: int
) -> None:
    """The ratings of the members that neither loses alone, and of those that the pair cannot leave as dead ends."""
    limit, least_limit, first, second = row.limit, row.least_limit, row.first, row.second
    for b in range(a):
        limit[b] = least_limit[b] = 0.0
    for m in range(alone.start[section], alone.start[section + 1]):
        rating, effect, intact = alone.rating[m], transfers.effect[m], transfers.watched_flow[m]
        rating_a, effect_a, idle = rating[a], effect[a], _DEAD_END_SHARE * abs(intact) + 1e-9
        for b in range(a):
            left = rating[b] if rating_a > 0 else 0.0
            limit[b] += left
            least_limit[b] += (
                left if abs(intact + effect_a * first[b] + effect[b] * second[b]) > idle else 0.0
            )


@inner_kernel
def estimate_row(alone: SingleOutageEffects, transfers: OutageTransfers, row: PairEstimates, a: int) -> None:
    """After `pair_transfers`: fill `estimate` and `bound` for each b < a."""
    bound, loss_a = row.bound, alone.shared_loss[a]
    for b in range(a):
        bound[b] = np.inf if row.doubtful[b] else 0.0
    for section in range(len(alone.limit)):
        most, intact, estimate = alone.limit[section], alone.intact[section], row.estimate[section]
        if np.isnan(most):  # it is open already
            continue
        _limits(alone, transfers, row, section, a)
        change, effect, dc_change = alone.change[section], alone.dc_effect[section], alone.dc_change[section]
        change_a, effect_a, dc_change_a = change[a], effect[a], dc_change[a]
        for b in range(a):
            together = effect_a * row.first[b] + effect[b] * row.second[b] - dc_change_a - dc_change[b]
            flow = abs(intact + change_a + change[b] + together)
            # One of the two can make the other moot, as when it cuts off the part that the other is in.
            highest = max(flow, abs(intact + change_a), abs(intact + change[b]))
            error_margin = (
                _INTERACTION_MARGIN * abs(together)
                + abs(change_a - dc_change_a)
                + abs(change[b] - dc_change[b])
            )
            error_margin += _PICKUP_MARGIN * min(loss_a, alone.shared_loss[b])
            estimate[b] = flow / min(row.limit[b], most) if row.limit[b] > 0 else np.nan
            bound[b] = max(
                bound[b], (highest + error_margin + 1e-12) / min(row.least_limit[b], most) + _MARGIN
            )
