"""Finding the corridors of a case that has no study: the ties between its areas, else its most loaded cuts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.network import Network
from ...grid.powerflow.dc import DcModel

_MOST_CORRIDORS = 3
_BRANCHES_TRIED = 12
_MOST_MEMBERS = 8  # of a cut; the ties of two areas are all kept
_MOST_END_BUSES = 5
_NOTICEABLE_MW = 0.01


class Corridor(NamedTuple):
    """Branches that carry `flow_mw` from one part of the grid to another, by a DC power flow."""

    name: str
    rows: Ints
    forward: Flags  # whether each member's from end is the sending one
    flow_mw: float
    rating_mw: float  # infinite if a member has none
    source: str | dict[str, float]  # as a transfer takes them
    sink: str | dict[str, float]

    @property
    def stress(self) -> tuple[float, float]:
        """Its loading, and for want of ratings the MW on each member."""
        return self.flow_mw / self.rating_mw, self.flow_mw / len(self.rows)


def find_corridors(network: Network) -> list[Corridor]:
    """The most stressed few, with no branch in two of them."""
    if not (network.gens.on.any() and network.branches.on.any()):
        return []
    try:
        grid = _Grid(network)
    except RuntimeError:  # a singular DC model; the power flow will say what is wrong
        return []
    found = list(grid.area_ties()) or list(grid.loaded_cuts())
    chosen: list[Corridor] = []
    # One branch alone has only total-outages, so there is little to learn from it.
    for corridor in sorted(found, key=lambda each: (len(each.rows) > 1, each.stress), reverse=True):
        if not any(np.isin(corridor.rows, other.rows).any() for other in chosen):
            chosen.append(corridor)
    return chosen[:_MOST_CORRIDORS]


class _Grid:
    def __init__(self, network: Network) -> None:
        self.network, self.model = network, DcModel(network)
        gens, live = network.gens, self.model.island >= 0

        def at_buses(values: Floats) -> Floats:
            return np.bincount(gens.bus, values * gens.on, len(live)).astype(float) * live

        self.output_mw = at_buses(gens.p_mw)
        self.headroom_mw = at_buses(np.clip(gens.p_max_mw - gens.p_mw, 0, 1e6))
        self.load_mw = network.buses.load_mw * live
        self.flow_mw = self.model.flows(self.output_mw - self.load_mw) + self.model.shifter_flows_mw
        self.rating_mw = np.where(network.branches.rating_mva > 0, network.branches.rating_mva, np.inf)

    def area_ties(self) -> Iterator[Corridor]:
        area, branches = self.network.buses.area, self.network.branches
        ties: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for row in np.flatnonzero(self.model.live):
            ends = area[branches.from_bus[row]], area[branches.to_bus[row]]
            if all(ends) and ends[0] != ends[1]:
                ties[tuple(sorted(ends))].append(int(row))
        for areas, rows in ties.items():
            for source, sink in (areas, areas[::-1]):
                sending, receiving = (np.array(area) == name for name in (source, sink))
                corridor = self._corridor(f"Area {source} to {sink}", np.array(rows), sending, receiving)
                if corridor.flow_mw > _NOTICEABLE_MW:
                    yield corridor._replace(
                        source=f"area.{source}" if self.headroom_mw[sending].any() else corridor.source,
                        sink=f"area.{sink}" if self.load_mw[receiving].sum() > 0 else corridor.sink,
                    )

    def loaded_cuts(self) -> Iterator[Corridor]:
        """For each heavily loaded branch, the most stressed cut through it.

        Power sent from one end of a branch to the other sets up angles whose every level parts those ends.
        """
        branches, keys = self.network.branches, self.network.names.bus.keys
        size_mw = np.abs(self.flow_mw)
        meshed = 0
        for row in np.lexsort((-size_mw, -size_mw / self.rating_mw))[: 20 * _BRANCHES_TRIED]:
            if size_mw[row] <= _NOTICEABLE_MW or meshed == _BRANCHES_TRIED:
                continue
            ends = (branches.from_bus[row], branches.to_bus[row])[:: 1 if self.flow_mw[row] > 0 else -1]
            name = f"Cut through {keys[ends[0]]}-{keys[ends[1]]}"
            angle = self.model.ptdf(1.0 * (np.arange(len(branches)) == row))
            angle *= np.sign(angle[ends[0]] - angle[ends[1]])
            inside = self.model.island == self.model.island[ends[0]]
            cuts = []
            for level in np.linspace(angle[ends[1]], angle[ends[0]], 23)[1:-1] * (1 + 1e-7):
                sending = inside & (angle > level)
                rows = np.flatnonzero(
                    self.model.live & (sending[branches.from_bus] != sending[branches.to_bus])
                )
                if 0 < len(rows) <= _MOST_MEMBERS:
                    cuts.append(self._corridor(name, rows, sending, inside & ~sending))
            best = max(cuts, key=lambda cut: cut.stress, default=None)
            if best and best.flow_mw > _NOTICEABLE_MW:
                meshed += len(best.rows) > 1
                yield best

    def _corridor(self, name: str, rows: Ints, sending: Flags, receiving: Flags) -> Corridor:
        branches = self.network.branches
        forward = sending[branches.from_bus[rows]]
        near = np.where(forward, branches.from_bus[rows], branches.to_bus[rows])
        far = np.where(forward, branches.to_bus[rows], branches.from_bus[rows])
        return Corridor(
            name,
            rows,
            forward,
            float(self.flow_mw[rows] @ np.where(forward, 1, -1)),
            float(self.rating_mw[rows].sum()),
            self._end(self.output_mw * sending, near[0]),
            self._end(self.load_mw * receiving, far[0]),
        )

    def _end(self, size_mw: Floats, otherwise: int) -> str | dict[str, float]:
        """Shares of the largest buses, in whole hundredths that add up to 1."""
        keys = self.network.names.bus.keys
        rows = np.argsort(-size_mw, kind="stable")[:_MOST_END_BUSES]
        rows = rows[size_mw[rows] > max(0.1 * size_mw[rows[0]], 0)]
        if len(rows) < 2:
            return f"bus.{keys[rows[0] if len(rows) else otherwise]}"
        hundredths = np.diff(np.round(100 * size_mw[rows].cumsum() / size_mw[rows].sum()), prepend=0)
        return {f"bus.{keys[row]}": int(part) / 100 for row, part in zip(rows, hundredths, strict=True)}
