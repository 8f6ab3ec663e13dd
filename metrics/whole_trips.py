"""Whether the trip of several branches as one splits the grid, or only takes the points inside them with it."""

from collections.abc import Sequence

import numpy as np

from ..grid.powerflow.solution import PowerFlow


class LiveTopology:
    def __init__(self, flow: PowerFlow) -> None:
        network, live = flow.network, flow.branch_live
        self._live, self._grouped = live, network.branches.group
        self._ends = np.stack([network.branches.from_bus, network.branches.to_bus], axis=1).tolist()
        self._branches_at: list[list[int]] = [[] for _ in range(len(network.buses))]
        for row in np.flatnonzero(live).tolist():
            for bus in self._ends[row]:
                self._branches_at[bus].append(row)
        self._in_use = (network.buses.load_mw != 0) | (network.buses.load_mvar != 0)
        self._in_use[network.gens.bus[flow.gen_live]] = True
        for ends in (network.dclines.from_bus, network.dclines.to_bus):
            self._in_use[ends[network.dclines.on]] = True
        self._island: list[int] = flow.island.tolist()

    def is_split_by(self, branches: Sequence[int]) -> bool:
        """A star point, a dummy bus or an idle tertiary goes with its equipment, and is no island."""
        lost = {row for row in branches if self._live[row]}
        first_in_island: dict[int, int] = {}
        for bus in {bus for row in lost for bus in self._ends[row]}:
            inner = all(row in lost and self._grouped[row] for row in self._branches_at[bus])
            if inner and self._in_use[bus]:
                return True
            if not inner and not self._joined(first_in_island.setdefault(self._island[bus], bus), bus, lost):
                return True
        return False

    def _joined(self, one: int, other: int, lost: set[int]) -> bool:
        """Searches from both buses, the side that has seen less first, so it stays close to them."""
        (seen, edge), (other_seen, other_edge) = ({one}, {one}), ({other}, {other})
        while edge and edge.isdisjoint(other_seen):
            if len(seen) > len(other_seen):
                seen, edge, other_seen, other_edge = other_seen, other_edge, seen, edge
            rows = (row for bus in edge for row in self._branches_at[bus] if row not in lost)
            edge = {bus for row in rows for bus in self._ends[row]} - seen
            seen |= edge
        return bool(edge)
