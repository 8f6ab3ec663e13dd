"""Units and loads behind branch limits: the paper's factors H, which are PTDFs, island by island."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..powerflow.dc import DcModel
from .fleet import Fleet

_SOLVES_AT_ONCE = 64  # keeps a large grid's working arrays within the cache


class Island(NamedTuple):
    """Columns are the units, then the loads. All loads together, each by its size, take any injection."""

    fleet: Fleet
    load_mw: Floats  # (loads,) all positive
    bus: Ints  # (columns,)
    factors: Floats  # (lines, columns) MW on a line for each MW made or shed; 0 for another island's line
    offset_mw: Floats  # (lines,) driven by phase shifters
    limit_mw: Floats  # (lines,)


def unlimited_islands(dc: DcModel, fleet: Fleet, unit_bus: Ints, demand_mw: Floats) -> list[Island]:
    """Each live island that has load, with no lines yet. A negative demand becomes a firm unit."""
    feeding, loaded = np.flatnonzero(demand_mw < 0), np.flatnonzero(demand_mw > 0)
    firm = np.zeros(len(feeding))
    sources = Fleet(*map(np.concatenate, zip((-demand_mw[feeding], firm, firm, firm), fleet, strict=True)))
    source_bus = np.concatenate([feeding, unit_bus])
    islands = []
    for label in np.unique(dc.island[loaded]):
        if label >= 0:
            units, loads = dc.island[source_bus] == label, loaded[dc.island[loaded] == label]
            bus = np.concatenate([source_bus[units], loads])
            no_lines = np.empty((0, len(bus))), np.empty(0), np.empty(0)
            islands.append(Island(sources.only(units), demand_mw[loads], bus, *no_lines))
    return islands


def with_lines(islands: list[Island], dc: DcModel, lines: Ints, rating_mw: Floats) -> list[Island]:
    """The islands with these branches as their lines. `rating_mw` is by branch."""
    rows = [np.empty((len(lines), len(island.bus))) for island in islands]
    for start in range(0, len(lines), _SOLVES_AT_ONCE):
        some = lines[start : start + _SOLVES_AT_ONCE]
        chosen = np.zeros((len(rating_mw), len(some)))
        chosen[some, np.arange(len(some))] = 1
        by_bus = dc.ptdf(chosen)
        for island, factors in zip(islands, rows, strict=True):
            factors[start : start + len(some)] = by_bus[island.bus].T
    offset_mw = dc.shifter_flows_mw[lines]
    for island, factors in zip(islands, rows, strict=True):
        factors -= (factors[:, -len(island.load_mw) :] @ island.load_mw / island.load_mw.sum())[:, None]
    return [
        island._replace(factors=factors, offset_mw=offset_mw, limit_mw=rating_mw[lines])
        for island, factors in zip(islands, rows, strict=True)
    ]


def flow_ranges_mw(islands: list[Island], dc: DcModel) -> tuple[Floats, Floats]:
    """(branches,) each: the lowest and the highest flow over all states of the units."""
    middle, swing = dc.shifter_flows_mw.copy(), np.zeros(len(dc.live))
    for island in islands:
        fleet, units = island.fleet, len(island.fleet.capacity_mw)
        half_mw = most_lost_mw(fleet) / 2
        taken = np.bincount(island.bus[units:], island.load_mw / island.load_mw.sum(), len(dc.island))
        made = np.bincount(island.bus[:units], fleet.capacity_mw - half_mw, len(dc.island))
        middle += dc.flows(made - made.sum() * taken)
        at_bus = np.bincount(island.bus[:units], half_mw, len(dc.island))
        varying, toward_loads = np.flatnonzero(at_bus), dc.flows(taken.astype(float))[:, None]
        for start in range(0, len(varying), _SOLVES_AT_ONCE):
            some = varying[start : start + _SOLVES_AT_ONCE]
            injected = np.zeros((len(dc.island), len(some)))
            injected[some, np.arange(len(some))] = 1
            swing += np.abs(dc.flows(injected) - toward_loads) @ at_bus[some]
    return middle - swing, middle + swing


def most_lost_mw(fleet: Fleet) -> Floats:
    return np.where(fleet.outage_rate > 0, fleet.capacity_mw, fleet.derated_mw * (fleet.derated_rate > 0))


class BranchOutages:
    """The islands after some branches open, by line outage distribution factors (LODF) and with no new factorisation."""

    def __init__(self, islands: list[Island], dc: DcModel, lines: Ints, opening: Ints) -> None:
        """`opening` holds, in rising order, every branch that `after` may be asked about."""
        self._islands, self._lines, self._opening = islands, lines, opening
        self._carried = with_lines(islands, dc, opening, np.zeros(len(dc.live)))
        across = dc.flows(dc.incidence[opening].T.toarray())
        self._on_lines, self._on_opening = across[lines], across[opening]

    def split(self, branches: Ints) -> bool:
        """Whether opening them splits an island."""
        detour = self._detour(np.searchsorted(self._opening, branches))
        return abs(detour[0, 0] if len(detour) == 1 else np.linalg.det(detour)) < 1e-9

    def after(self, branches: Ints) -> list[Island]:
        """For branches that split no island."""
        out = np.searchsorted(self._opening, branches)
        shares = self._on_lines[:, out] @ np.linalg.inv(self._detour(out))
        closed = (self._lines[:, None] != branches).all(axis=1)
        return [
            island._replace(
                factors=(island.factors + shares @ carried.factors[out]) * closed[:, None],
                offset_mw=(island.offset_mw + shares @ carried.offset_mw[out]) * closed,
            )
            for island, carried in zip(self._islands, self._carried, strict=True)
        ]

    def _detour(self, out: Ints) -> Floats:
        """The part of a transfer between each branch's ends that does not take these branches."""
        return np.eye(len(out)) - self._on_opening[out[:, None], out]
