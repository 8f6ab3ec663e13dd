"""One branch's flow distributions (step 8) and its load-shedding table (step 11)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...errors import InputError
from ...grid.model.network import Network
from ...grid.supply.island import Island, most_lost_mw, with_lines
from ...grid.supply.line_flows import DIRECTIONS, exposure, flow_exceedance
from ..point import OperatingPoint
from .pictures import BranchFlows, SheddingRow
from .standing import basis_of
from .transmission import transmission_of

_MOST_ROWS = 40


def branch_flows(point: OperatingPoint, branch: str) -> BranchFlows:
    point = point.shared(basis_of).point
    network, grid = point.network, point.shared(transmission_of)
    row = network.names.branch.row(branch)
    ends = network.branches.from_bus[row], network.branches.to_bus[row]
    own = [each for each in grid.islands if grid.dc.island[each.bus[0]] == grid.dc.island[ends[0]]]
    if not (own and grid.dc.live[row] and grid.rating_mw[row]):
        raise InputError(
            f"branch {network.names.branch.labels[row]} is out of service, serves no load or has no rating"
        )
    (island,) = with_lines(own, grid.dc, np.array([row]), grid.rating_mw)
    factor, limit_mw = island.factors[0, : len(island.fleet.capacity_mw)], float(grid.rating_mw[row])
    top_mw, shifts_mw = (
        island.offset_mw[0] + factor @ island.fleet.capacity_mw,
        -factor * most_lost_mw(island.fleet),
    )
    highest_mw = [sign * top_mw + (sign * shifts_mw).clip(0).sum() for sign in DIRECTIONS]
    flow_mw = np.linspace(0, 1.05 * max(limit_mw, *highest_mw), 161)
    exceedance = np.array([flow_exceedance(island, 0, sign, flow_mw) for sign in DIRECTIONS])
    exposed = exposure(island)
    side = max((0, 1), key=lambda s: (exposed.shed_mw[0, s], exposed.overload_bound[0, s], highest_mw[s]))
    table = tuple(islice(_shedding_table(network, island, DIRECTIONS[side]), _MOST_ROWS))
    labels = network.names.bus.labels
    falling = np.minimum.accumulate(exceedance, axis=1)
    return BranchFlows(limit_mw, (labels[ends[0]], labels[ends[1]]), flow_mw, falling, side, table)


def _shedding_table(network: Network, island: Island, direction: float) -> Iterator[SheddingRow]:
    """Equation 7: the units with the highest PTDF, paired MW for MW with the loads with the lowest."""
    units, labels = len(island.fleet.capacity_mw), network.names.bus.labels
    factor = np.zeros(len(labels))
    factor[island.bus] = direction * island.factors[0]
    made_mw = np.bincount(island.bus[:units], island.fleet.capacity_mw, len(labels))
    load_mw = np.bincount(island.bus[units:], island.load_mw, len(labels))
    rising = np.argsort(np.round(factor, 9), kind="stable")
    sources, sinks = list(rising[made_mw[rising] > 0]), list(rising[load_mw[rising] > 0][::-1])
    while sources and sinks and factor[sources[-1]] > factor[sinks[-1]] + 1e-6:
        source, sink = sources[-1], sinks[-1]
        moved_mw = float(min(made_mw[source], load_mw[sink]))
        yield SheddingRow(
            labels[source],
            labels[sink],
            network.buses.area[sink],
            float(factor[source] - factor[sink]),
            moved_mw,
        )
        for left_mw, buses in (made_mw, sources), (load_mw, sinks):
            left_mw[buses[-1]] -= moved_mw
            if left_mw[buses[-1]] < 1e-9:
                buses.pop()
