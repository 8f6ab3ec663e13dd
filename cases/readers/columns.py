"""Looking up and dropping rows of the network's tables, before they make a network."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ...grid.arrays import Flags, Ints
from ...grid.model.network import Buses
from ...grid.model.tables import Table


def bus_rows(buses: Buses, numbers: Ints) -> tuple[Ints, Flags]:
    """The row of each bus number, and whether there is such a bus."""
    order = np.argsort(buses.number)
    rows = order.take(np.searchsorted(buses.number[order], numbers), mode="clip")
    return rows, buses.number[rows] == numbers


def kept_rows(table: Table, kept: Flags) -> Table:
    columns = {
        name: tuple(compress(column, kept)) if isinstance(column, tuple) else column[kept]
        for name, column in vars(table).items()
    }
    return replace(table, **columns)
