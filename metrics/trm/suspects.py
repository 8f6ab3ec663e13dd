"""Which outages are worth tracing, by how the limits that they break move between screenings of a transfer."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..components import Component
from .screening import Broken, Screening
from .transfer import TransferPlan

_SURELY_UNDER = 0.7  # of the cutoff: a mean slope under this is not worth a trace to find the true one
_VOLTAGE_CUTOFF = 1e-3  # pu for each MW, for a cutoff of 1
_VOLTAGE_WEIGHT = 5  # 0.01 pu ranks with 5 % of overload
_DOUBTFUL, _BREAKS, _COLLAPSES, _BROKEN_ALREADY = range(4)  # grounds for suspicion, the weakest first


def main_carriers(plan: TransferPlan, level_mw: float, outages: dict[int, Component]) -> list[int]:
    """The outages, by how much of the transfer their branches carry."""
    before, after = plan.flow, plan.carrying(level_mw)
    carried = np.abs(after.branch_mva[:, 0].real - before.branch_mva[:, 0].real).round(6).tolist()
    return sorted(outages, key=lambda number: -sum(carried[row] for row in outages[number].branches))


def partings(plan: TransferPlan, islanding: dict[int, Component]) -> list[int]:
    """Of outages that split the grid, those that may part the source from the sink: they lie on any one route."""
    flow, branches = plan.flow, plan.flow.network.branches
    ends = branches.from_bus[flow.branch_live], branches.to_bus[flow.branch_live]
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(len(flow.island),) * 2)
    previous = breadth_first_order(graph, int(plan.source[0].rows[0]), directed=False)[1]
    on_route, bus = np.zeros(len(flow.island), np.bool_), int(plan.direction.real.argmin())
    while bus >= 0:
        on_route[bus], bus = True, previous[bus]
    along = on_route[branches.from_bus] & on_route[branches.to_bus]
    return [
        number
        for number, outage in islanding.items()
        if along[list(outage.branches)].any() or on_route[list(outage.buses)].any()
    ]


def ranked_suspects(cutoff: float, now: Screening, nearby: Screening, loaded: Screening) -> list[int]:
    """The outages that may end the transfer under `loaded`'s level, the likeliest first.

    A limit that is broken `now` is judged by its slope from there, and one that breaks later by that to a `nearby` level.
    """

    last_stretch = (nearby, loaded) if nearby.level_mw < loaded.level_mw else (loaded, nearby)

    def grounds(outage: int) -> Iterator[tuple[int, float]]:
        for broken, (value, excess) in loaded.after[outage].items():
            already = now.reading(outage, broken)
            slope = push(cutoff, outage, broken, *((now, loaded) if already else last_stretch))
            if slope < _SURELY_UNDER:
                continue
            if already is None:
                yield _BREAKS, round(value - 1 if broken.kind == "thermal" else _VOLTAGE_WEIGHT * excess, 6)
            elif slope >= 1:  # by the relief that it needs
                yield _BROKEN_ALREADY, round(already.excess / (excess - already.excess), 6)
            else:
                yield _DOUBTFUL, round(slope, 6)

    ranks = {outage: rank for outage in loaded.after if (rank := max(grounds(outage), default=None))}
    ranks |= {outage: (_COLLAPSES, len(now.after.get(outage, ()))) for outage in loaded.unsolved}
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def push(cutoff: float, outage: int, broken: Broken, lower: Screening, upper: Screening) -> float:
    """A limit's mean slope between two levels, over the least that counts. Infinite if it cannot be measured."""
    if outage in lower.unsolved or outage in upper.unsolved:
        return np.inf
    before, after = lower.reading(outage, broken), upper.reading(outage, broken)
    if before is None or after is None:
        return np.inf if after else 0.0
    least = cutoff * (1 if broken.kind == "thermal" else _VOLTAGE_CUTOFF)
    return (after.excess - before.excess) / (upper.level_mw - lower.level_mw) / max(least, 1e-12)
