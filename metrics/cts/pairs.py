"""Choosing the pairs of outages to solve in AC."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.kernel import inner_kernel, kernel
from ...grid.outages.dc import DcGrid
from ...grid.outages.screening import Transfers, angles_of, pair_transfers, transfers_of
from ...grid.pattern import Pattern
from ..components import HOURS_A_YEAR
from ..contingencies.outages import SingleOutages
from .estimate import Alone, Row, alone_of, estimate_row, new_row
from .rates import Rates
from .settings import CtsSettings

# Work is counted in buses times outages, and not in seconds, so that a snapshot gives one result on any machine.
_ALWAYS_AFFORDABLE = 20_000
_AFFORDABLE = 4_000_000


class Estimated(NamedTuple):
    """What the pairs that were neither cleared nor solved add, by their estimates."""

    count: Ints  # (1,)
    risk_outages: Ints  # (sections,)
    total_outages: Ints
    risk: Floats  # (sections, components) each event counts for both of its components


class Shortlist(NamedTuple):
    """The pairs that matter most so far, as a heap whose first place matters least."""

    slot: Ints  # (most,) the row of `pair` and `estimate` at each place
    priority: Floats
    pair: Ints  # (most + 1, 2)
    estimate: Floats  # (most + 1, sections)
    highest: Floats  # (sections,) estimate of any pair that was cleared
    highest_pair: Ints  # (sections, 2)


def choose_pairs(
    settings: CtsSettings, singles: SingleOutages, rates: Rates, may_maintain: Flags
) -> tuple[Ints, Estimated]:
    """(pairs, 2) components. `may_maintain` is (components, sections)."""
    count, sections = may_maintain.shape
    pattern = singles.solver.flow.pattern
    rest = Estimated(np.zeros(1, np.int64), *np.zeros((2, sections), np.int64), np.zeros((sections, count)))
    if settings.order == 1:
        return np.empty((0, 2), np.int64), rest
    pairs, buses = count * (count - 1) // 2, len(pattern.order)
    if not settings.screening or pairs * buses <= _ALWAYS_AFFORDABLE:
        return np.stack(np.triu_indices(count, 1), axis=1), rest
    most = min(max(_AFFORDABLE // buses, count), pairs)
    shortlist = Shortlist(
        np.arange(most),
        np.full(most, -1.0),
        np.full((most + 1, 2), -1),
        np.zeros((most + 1, sections)),
        np.zeros(sections),
        np.full((sections, 2), -1),
    )
    dc, transfers = transfers_of(singles.solver)
    alone = alone_of(singles, transfers)
    _screen(pattern, dc, transfers, alone, new_row(alone), rates, may_maintain, shortlist, rest)
    # Each section's worst cleared pair is solved too, so that its worst pair is known even when all is well.
    chosen = np.concatenate([shortlist.pair[shortlist.slot], shortlist.highest_pair])
    return np.stack(np.divmod(np.unique(chosen[chosen[:, 0] >= 0] @ [count, 1]), count), axis=1), rest


@inner_kernel
def _count_in(rates: Rates, may_maintain: Flags, a: int, b: int, estimate: Floats, rest: Estimated) -> None:
    """Add the events of a pair at their estimated loading. The rates are those of `rates.events_of`."""
    rest.count[0] += 1
    for section in range(len(estimate)):
        if estimate[section] < 1:
            continue
        share = rates.per_year[a] * rates.hours[a] * rates.per_year[b] * rates.hours[b]
        events = int(share > 0)
        for maintained, failed in ((a, b), (b, a)):
            planned, hours = rates.maintenance_hours[maintained], rates.hours[failed]
            during = rates.maintenance_per_year[maintained] * rates.per_year[failed] * planned
            if during > 0 and may_maintain[maintained, section]:
                share, events = share + during * planned * hours / (planned + hours), events + 1
        if np.isnan(estimate[section]):
            rest.total_outages[section] += events
            continue
        rest.risk_outages[section] += events
        risk = share * (estimate[section] / HOURS_A_YEAR) ** 2
        rest.risk[section, a] += risk
        rest.risk[section, b] += risk


@inner_kernel
def _replace_least(shortlist: Shortlist, slot: int, priority: float) -> None:
    place, size = 0, len(shortlist.slot)
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and shortlist.priority[child + 1] < shortlist.priority[child]:
            child += 1
        if shortlist.priority[child] >= priority:
            break
        shortlist.slot[place], shortlist.priority[place] = shortlist.slot[child], shortlist.priority[child]
        place = child
    shortlist.slot[place], shortlist.priority[place] = slot, priority


@kernel
def _screen(
    pattern: Pattern, dc: DcGrid, transfers: Transfers, alone: Alone, row: Row,
    rates: Rates, may_maintain: Flags, shortlist: Shortlist, rest: Estimated,
) -> None:  # fmt: skip
    """Go through every pair. Those that are not cleared compete for the shortlist by the risk they may carry."""
    angle, spare = np.zeros((len(dc.free) + 1, 2)), len(shortlist.slot)
    time_out = np.zeros(len(rates.hours))
    for a in range(len(time_out)):
        time_out[a] = (
            rates.per_year[a] * rates.hours[a] + rates.maintenance_per_year[a] * rates.maintenance_hours[a]
        )
        if a % 2 == 0:
            angles_of(
                pattern, dc, transfers.balance, transfers.source[a : a + 2], transfers.sink[a : a + 2], angle
            )
        pair_transfers(transfers, angle, a % 2, a, row.first, row.second, row.doubtful)
        estimate_row(alone, transfers, row, a)
        for section in range(len(shortlist.highest)):
            highest = shortlist.highest[section]
            for b in range(a):
                if row.estimate[section, b] > highest and row.bound[b] < 1:
                    highest = shortlist.highest[section] = row.estimate[section, b]
                    shortlist.highest_pair[section, 0], shortlist.highest_pair[section, 1] = b, a
        for b in range(a):
            if row.bound[b] < 1:
                continue
            loading = 0.0
            for section in range(len(shortlist.highest)):
                shortlist.estimate[spare, section] = estimate = row.estimate[section, b]
                loading = estimate if estimate > loading else loading
            shortlist.pair[spare, 0], shortlist.pair[spare, 1] = b, a
            priority = time_out[a] * time_out[b] * loading**2
            if priority > shortlist.priority[0]:
                least = shortlist.slot[0]
                _replace_least(shortlist, spare, priority)
                spare = least
            if shortlist.pair[spare, 0] >= 0:
                first, second = shortlist.pair[spare, 0], shortlist.pair[spare, 1]
                _count_in(rates, may_maintain, first, second, shortlist.estimate[spare], rest)
