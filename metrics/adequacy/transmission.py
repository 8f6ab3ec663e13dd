"""The network between units and loads: which branches to watch, and their flows at full capacity."""

from dataclasses import dataclass

import numpy as np

from ...grid.arrays import Floats, Ints
from ...grid.model.network import ISOLATED, Network
from ...grid.powerflow.dc import DcModel
from ...grid.powerflow.settings import NoSolution
from ...grid.supply.island import Island, flow_ranges_mw, unlimited_islands, with_lines
from ...grid.supply.line_flows import DIRECTIONS, Exposure, exposure, flow_exceedance
from ..point import OperatingPoint
from .result import NEGLIGIBLE
from .shedding import Areas
from .supply import Supply, supply_of

MOST_LINES = 200


@dataclass(frozen=True, eq=False)
class Transmission:
    dc: DcModel
    rating_mw: Floats  # (branches,) scaled; 0 is no limit
    lines: Ints  # the branches that are watched, in the case's order
    max_loading: Floats  # (lines,) at full capacity
    islands: list[Island]
    exposures: list[Exposure]  # by island
    areas: Areas
    unwatched: int  # rated branches
    unwatched_shedding: int  # those among them that may shed load


def transmission_of(point: OperatingPoint) -> Transmission:
    """Steps 3 to 7. A small grid has every rated branch watched, and a large one the most exposed."""
    network = point.network
    dc = dc_model(network)
    islands = islands_on(dc, network, point.shared(supply_of))
    rating_mw = np.nan_to_num(limits_mw(network, point.settings.adequacy.rating_scale), posinf=0)
    lines = rated = np.flatnonzero(dc.live & (rating_mw > 0))
    low_mw, high_mw = flow_ranges_mw(islands, dc)
    max_loading = np.maximum(high_mw, -low_mw) / np.where(rating_mw > 0, rating_mw, np.inf)
    shedding = 0
    if len(rated) > MOST_LINES:
        shed_mw, overloads = _exposures(islands, dc, rated[max_loading[rated] > 1], rating_mw)
        ranked = rated[np.lexsort((-max_loading[rated], -overloads[rated], -shed_mw[rated]))]
        lines = np.sort(ranked[:MOST_LINES])
        shedding = int((shed_mw[ranked[MOST_LINES:]] > 1e-3 * shed_mw.max()).sum())
    islands = with_lines(islands, dc, lines, rating_mw)
    exposures, areas = [exposure(island) for island in islands], _areas(network)
    return Transmission(
        dc, rating_mw, lines, max_loading[lines], islands, exposures, areas, len(rated) - len(lines), shedding
    )


def limits_mw(network: Network, rating_scale: float) -> Floats:
    """(branches,) the normal ratings, taken as MW; infinite with none, or if not monitored."""
    return network.branches.monitored_rating(emergency=False) * rating_scale


def dc_model(network: Network) -> DcModel:
    try:
        return DcModel(network)
    except RuntimeError:
        raise NoSolution("the DC power flow has no solution: the branches' reactances cancel") from None


def islands_on(dc: DcModel, network: Network, supply: Supply) -> list[Island]:
    """Of the point's network, or of the same with more elements out. They have no lines yet."""
    bus = network.gens.bus[supply.gen]
    running = network.gens.on[supply.gen] & (network.buses.kind[bus] != ISOLATED)
    return unlimited_islands(dc, supply.fleet.only(running), bus[running], supply.demand_mw)


def overload_probabilities(transmission: Transmission) -> Floats:
    """Step 8, (lines,): in either direction, at full capacity."""
    probability = np.zeros(len(transmission.lines))
    for island, exposed in zip(transmission.islands, transmission.exposures, strict=True):
        for line, side in np.argwhere(exposed.overload_bound >= NEGLIGIBLE):
            limit_mw = island.limit_mw[line : line + 1]
            probability[line] += flow_exceedance(island, line, DIRECTIONS[side], limit_mw)[0]
    return np.where(probability >= NEGLIGIBLE, np.minimum(probability, 1), 0.0)


def _exposures(islands: list[Island], dc: DcModel, lines: Ints, rating_mw: Floats) -> tuple[Floats, Floats]:
    """(branches,) each: the estimate of shedding, and the bound on the chance of an overload."""
    shed_mw, overloads = np.zeros((2, len(rating_mw)))
    for start in range(0, len(lines), MOST_LINES):
        some = lines[start : start + MOST_LINES]
        for island in with_lines(islands, dc, some, rating_mw):
            exposed = exposure(island)
            shed_mw[some] += exposed.shed_mw.sum(axis=1)
            overloads[some] += exposed.overload_bound.sum(axis=1)
    return shed_mw, overloads


def _areas(network: Network) -> Areas:
    rows = network.names.area_rows
    of_bus = np.full(len(network.buses), len(rows) + 1)
    for place, buses in enumerate(rows.values(), 1):
        of_bus[buses] = place
    return Areas(tuple(rows), of_bus)
