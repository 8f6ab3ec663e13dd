"""The elements of two networks side by side, whatever their keys in each."""

from typing import NamedTuple

import numpy as np

from ...decode.display import first_few
from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.keys import elements_of
from ...grid.model.matching import ABSENT, matching_rows
from ...grid.model.network import Network

BEFORE, AFTER = 0, 1


class Pairing(NamedTuple):
    """The later network's elements of one kind, then those that only the earlier one has."""

    labels: tuple[str, ...]
    rows: tuple[Ints, Ints]  # in each network, or ABSENT

    @property
    def in_both(self) -> Flags:
        return (self.rows[BEFORE] != ABSENT) & (self.rows[AFTER] != ABSENT)

    def spread(self, column: np.ndarray, side: int) -> Floats:
        """A column of one of the networks in this order, and not a number where that lacks the element."""
        return np.append(column.astype(float), np.nan)[self.rows[side]]


def pairing(kind: str, before: Network, after: Network) -> Pairing:
    old, new = elements_of(kind, before.names), elements_of(kind, after.names)
    old_rows = matching_rows(new, old)
    gone = np.setdiff1d(np.arange(len(old.keys)), old_rows)
    return Pairing(
        (*new.labels, *(old.labels[row] for row in gone)),
        (np.append(old_rows, gone), np.append(np.arange(len(new.keys)), np.full(len(gone), ABSENT))),
    )


def topology_change(before: Network, after: Network) -> str:
    """In words, how two cases differ other than by values; nothing if they do not."""
    buses = pairing("bus", before, after)
    place_before = np.empty(len(before.buses), int)  # each earlier bus's place in the pairing
    place_before[buses.rows[BEFORE][buses.rows[BEFORE] != ABSENT]] = np.flatnonzero(
        buses.rows[BEFORE] != ABSENT
    )
    came_or_went, moved = _labels_where(buses, ~buses.in_both), []
    for kind in ("branch", "gen", "dcline"):
        paired = pairing(kind, before, after)
        came_or_went += _labels_where(paired, ~paired.in_both)
        old, new = (rows[paired.in_both] for rows in paired.rows)
        elsewhere = np.sort(place_before[_bus_rows(kind, before)[old]]) != np.sort(
            _bus_rows(kind, after)[new]
        )
        moved += [paired.labels[row] for row in new[elsewhere.any(axis=1)]]
    parts = [(came_or_went, "came or went"), (moved, "changed bus")]
    return "; ".join(f"{first_few(labels, 2)} {what}" for labels, what in parts if labels)


def _bus_rows(kind: str, network: Network) -> Ints:
    """(elements, ends)"""
    if kind == "gen":
        return network.gens.bus[:, None]
    table = network.branches if kind == "branch" else network.dclines
    return np.column_stack([table.from_bus, table.to_bus])


def _labels_where(paired: Pairing, chosen: Flags) -> list[str]:
    return [paired.labels[place] for place in np.flatnonzero(chosen)]
