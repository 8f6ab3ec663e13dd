"""Guessing the sections and transfers of a case that has no study, from the ties between its areas or from its cuts."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.network import Network
from ...grid.powerflow.dc import DcModel
from .transfer_ends import feeding_hubs

_MOST_SECTIONS = 3
_MOST_TRANSFERS = 2
_BRANCHES_TRIED = 12
_MOST_MEMBERS = 8  # of a cut; the ties of two areas are all kept
_NOTICEABLE_MW = 0.01
_WHOLE_GRID = 0.9  # of the buses: beside an area this large, the others only stand for its neighbours
_REGION = 0.02  # of the load: a side with less is a plant or a town
_REAL_HEADROOM = 0.25  # of a corridor's flow: with less, an area would run out before the grid was tested


class Corridor(NamedTuple):
    """Branches that carry `flow_mw` from one part of the grid to another, by a DC power flow."""

    name: str
    rows: Ints
    forward: Flags  # whether each member's from end is the sending one
    flow_mw: float
    rating_mw: float  # infinite if a member has none
    sending: Flags  # (buses,)
    receiving: Flags
    areas: tuple[str, str] | None = None  # the sending and the receiving one

    @property
    def stress(self) -> tuple[float, float]:
        """Its loading, and for want of ratings the MW on each member."""
        return self.flow_mw / self.rating_mw, self.flow_mw / len(self.rows)


class GuessedTransfer(NamedTuple):
    name: str
    source: str | dict[str, float]
    sink: str | dict[str, float]


class Guesses(NamedTuple):
    sections: list[Corridor]  # the most stressed corridors
    transfers: list[GuessedTransfer]  # across those that carry most between regions


def guess_corridors(network: Network) -> Guesses:
    """How much a transfer could carry plays no part in choosing it, so a limit is never stepped round."""
    if not (network.gens.on.any() and network.branches.on.any()):
        return Guesses([], [])
    try:
        grid = _Grid(network)
    except RuntimeError:  # a singular DC model; the power flow will say what is wrong
        return Guesses([], [])
    stressed = bulk = list(grid.area_ties())
    largest_area = max(map(len, network.names.area_rows.values()), default=0)
    if not stressed or largest_area > _WHOLE_GRID * len(network.buses):
        size_mw = np.abs(grid.flow_mw)
        stressed = [*stressed, *grid.cuts(np.lexsort((-size_mw, -size_mw / grid.rating_mw)), _by_stress)]
        bulk = [*stressed, *grid.cuts(np.argsort(-size_mw, kind="stable"), grid.by_bulk)]
    return Guesses(
        list(islice(_best_apart(stressed, lambda each: (len(each.rows) > 1, each.stress)), _MOST_SECTIONS)),
        [grid.transfer_across(each) for each in islice(_best_apart(bulk, grid.by_bulk), _MOST_TRANSFERS)],
    )


def _by_stress(corridor: Corridor) -> tuple[float, float]:
    return corridor.stress


def _best_apart(corridors: Iterable[Corridor], merit: Callable[[Corridor], Any]) -> Iterator[Corridor]:
    """The best first, with no branch in two of them."""
    taken: set[int] = set()
    for corridor in sorted(corridors, key=merit, reverse=True):
        if taken.isdisjoint(corridor.rows.tolist()):
            taken.update(corridor.rows.tolist())
            yield corridor


class _Grid:
    def __init__(self, network: Network) -> None:
        self.network, self.model = network, DcModel(network)
        gens, live = network.gens, self.model.island >= 0

        def at_buses(values: Floats) -> Floats:
            return np.bincount(gens.bus, values * gens.on, len(live)).astype(float) * live

        self.headroom_mw = at_buses(np.clip(gens.p_max_mw - gens.p_mw, 0, 1e6))
        self.load_mw = network.buses.load_mw * live
        self.flow_mw = self.model.flows(at_buses(gens.p_mw) - self.load_mw) + self.model.shifter_flows_mw
        self.rating_mw = np.where(network.branches.rating_mva > 0, network.branches.rating_mva, np.inf)

    def by_bulk(self, corridor: Corridor) -> tuple[bool, bool, float]:
        """One branch alone cannot outlast an outage, and a plant's outlet is no path between regions."""
        least_load_mw = min(self.load_mw[corridor.sending].sum(), self.load_mw[corridor.receiving].sum())
        joins_regions = corridor.areas is not None or least_load_mw >= _REGION * self.load_mw.sum()
        return len(corridor.rows) > 1, bool(joins_regions), round(corridor.flow_mw, 6)

    def area_ties(self) -> Iterator[Corridor]:
        area, branches = np.array(self.network.buses.area), self.network.branches
        ties: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row in np.flatnonzero(self.model.live & (area[branches.from_bus] != area[branches.to_bus])):
            ends = str(area[branches.from_bus[row]]), str(area[branches.to_bus[row]])
            if all(ends):
                ties[tuple(sorted(ends))].append(int(row))
        for areas, rows in ties.items():
            for source, sink in (areas, areas[::-1]):
                corridor = self._corridor(
                    f"Area {source} to {sink}", np.array(rows), area == source, area == sink
                )
                if corridor.flow_mw > _NOTICEABLE_MW:
                    yield corridor._replace(areas=(source, sink))

    def cuts(self, rows: Ints, merit: Callable[[Corridor], Any]) -> Iterator[Corridor]:
        """The best cut through each of the first of these branches."""
        meshed = 0
        for row in rows[: 20 * _BRANCHES_TRIED].tolist():
            if abs(self.flow_mw[row]) <= _NOTICEABLE_MW or meshed == _BRANCHES_TRIED:
                continue
            best = max(self._cuts_through(row), key=merit, default=None)
            if best and best.flow_mw > _NOTICEABLE_MW:
                meshed += len(best.rows) > 1
                yield best

    def transfer_across(self, corridor: Corridor) -> GuessedTransfer:
        """From area to area where the one has MW to give and the other has load. Otherwise from hub to hub."""
        source = feeding_hubs(self.network, self.flow_mw, corridor.rows, corridor.sending)
        sink = feeding_hubs(self.network, -self.flow_mw, corridor.rows, corridor.receiving)
        if corridor.areas and self.headroom_mw[corridor.sending].sum() >= _REAL_HEADROOM * corridor.flow_mw:
            source = f"area.{corridor.areas[0]}"
        if corridor.areas and self.load_mw[corridor.receiving].sum() > 0:
            sink = f"area.{corridor.areas[1]}"
        return GuessedTransfer(corridor.name.replace("Cut through", "Across", 1), source, sink)

    def _cuts_through(self, row: int) -> Iterator[Corridor]:
        """Power sent from one end of a branch to the other sets up angles whose every level parts those ends."""
        branches = self.network.branches
        ends = (branches.from_bus[row], branches.to_bus[row])[:: 1 if self.flow_mw[row] > 0 else -1]
        name = f"Cut through {self._title(row, *ends)}"
        angle = self.model.ptdf(1.0 * (np.arange(len(branches)) == row))
        angle *= np.sign(angle[ends[0]] - angle[ends[1]])
        inside = self.model.island == self.model.island[ends[0]]
        for level in np.linspace(angle[ends[1]], angle[ends[0]], 23)[1:-1] * (1 + 1e-7):
            sending = inside & (angle > level)
            rows = np.flatnonzero(self.model.live & (sending[branches.from_bus] != sending[branches.to_bus]))
            if 0 < len(rows) <= _MOST_MEMBERS:
                yield self._corridor(name, rows, sending, inside & ~sending)

    def _title(self, row: int, sending: int, receiving: int) -> str:
        """A branch's label, or its bus numbers in the order of its flow. A slash would split a path of the JSON."""
        names = self.network.names
        if names.branch.labels[row] == names.branch.keys[row]:
            return f"{names.bus.keys[sending]}-{names.bus.keys[receiving]}"
        return names.branch.labels[row].replace("/", "-")

    def _corridor(self, name: str, rows: Ints, sending: Flags, receiving: Flags) -> Corridor:
        forward = sending[self.network.branches.from_bus[rows]]
        flow_mw = float(self.flow_mw[rows] @ np.where(forward, 1, -1))
        return Corridor(name, rows, forward, flow_mw, float(self.rating_mw[rows].sum()), sending, receiving)
