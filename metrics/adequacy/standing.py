"""What is short already, with every running unit up: load that is cut off, and load that no dispatch can reach."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats
from ...grid.supply.outage_table import TIE_MW
from ...grid.supply.unloading import shadow_prices
from ..point import OperatingPoint
from .present import PresentGrid, present_grid
from .supply import bus_demand_mw, supply_of
from .transmission import transmission_of

_LEAST_MW = 1e-5  # less than this is the solver's tolerance


class Basis(NamedTuple):
    """The point whose risk is assessed, and what stands in the grid that it was made from."""

    point: OperatingPoint
    present: PresentGrid
    shed_mw: Floats  # (buses,) the least that must go for the branches to be within their ratings
    blame_mw: Floats  # (branches,) the same, by the branch that causes it
    standing_counted: bool  # whether `point` still has the load that is cut off or must be shed


def basis_of(point: OperatingPoint) -> Basis:
    """From the power flow, the standing shortfall is taken off the load, so that the risk is what failures add."""
    present = present_grid(point) if point.settings.adequacy.basis == "power_flow" else None
    # In a blackout no load is left to be at risk, which must not read as no risk.
    if present is None or not (bus_demand_mw(present.network) > 0).any():
        network, dead = point.network, point.shared(transmission_of).dc.island < 0
        cut_off_mw = point.shared(supply_of).demand_mw.clip(0) * dead
        stored = PresentGrid(network, cut_off_mw, 0.0, np.zeros(len(network.branches)))
        return Basis(point, stored, *_standing_shedding(point), standing_counted=True)
    point = replace(point, network=present.network)
    shed_mw, blame_mw = _standing_shedding(point)
    if shed_mw.any():
        buses = replace(present.network.buses, load_mw=present.network.buses.load_mw - shed_mw)
        point = replace(point, network=replace(present.network, buses=buses))
    return Basis(point, present, shed_mw, blame_mw, standing_counted=False)


def island_deficits_mw(point: OperatingPoint) -> dict[int, float]:
    """By the DC model's number, the islands whose running units cannot meet their load, and by how much."""
    grid = point.shared(transmission_of)
    deficits = {
        int(grid.dc.island[each.bus[0]]): float(each.load_mw.sum() - each.fleet.capacity_mw.sum())
        for each in grid.islands
    }
    return {island: mw for island, mw in deficits.items() if mw > TIE_MW}


def _standing_shedding(point: OperatingPoint) -> tuple[Floats, Floats]:
    """By bus and by branch. An island that lacks generation has none: its shortfall is real, and stays in the risk."""
    grid, supply, network = point.shared(transmission_of), point.shared(supply_of), point.network
    short = island_deficits_mw(point)
    enough = [each for each in grid.islands if grid.dc.island[each.bus[0]] not in short]
    if not any(shadow_prices(each, each.fleet.capacity_mw[None]).max() > 1e-4 for each in enough):
        return np.zeros(len(network.buses)), np.zeros(len(network.branches))

    from .programs import SheddingProgram  # scipy.optimize is slow to import

    program = SheddingProgram(network, supply, point.settings.adequacy.rating_scale)
    best = program.best_dispatch(network, supply.fleet.capacity_mw)
    counted: Flags = (grid.dc.island >= 0) & ~np.isin(grid.dc.island, list(short))
    shed_mw = np.where(counted & (best.shed_mw > _LEAST_MW), best.shed_mw, 0.0)

    # A branch's part is its shadow price times the overload that serving that load from the spare units would cause.
    spare_mw = np.bincount(
        network.gens.bus[supply.gen], supply.fleet.capacity_mw - best.output_mw, len(shed_mw)
    )
    island = grid.dc.island + 1
    used = np.bincount(island, shed_mw) / np.maximum(np.bincount(island, spare_mw), _LEAST_MW)
    blame_mw = (best.shed_per_mw * grid.dc.flows(spare_mw * used[island] - shed_mw)).clip(0)
    return shed_mw, blame_mw * shed_mw.sum() / max(blame_mw.sum(), _LEAST_MW)
