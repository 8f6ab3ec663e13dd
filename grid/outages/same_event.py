"""Outages that are the same event, because their elements are in series: a unit and its step-up transformer, say."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Flags, Ints
from ..powerflow.solution import PowerFlow
from .lanes import Trips
from .topology import Graph

_STATION_SERVICE = 0.1  # of a unit's Pmax: a load up to this at its own bus is the plant's


def same_events(flow: PowerFlow, graph: Graph, trips: Trips) -> Ints:
    """(components,) the first component that is the same event as each, which may be itself."""
    chain = _chains(flow, graph)[trips.element].tolist()
    first: dict[frozenset[int], int] = {}
    bounds = zip(trips.start[:-1].tolist(), trips.start[1:].tolist(), strict=True)
    return np.array(
        [
            first.setdefault(frozenset(chain[start:stop]), place) if stop > start else place
            for place, (start, stop) in enumerate(bounds)
        ],
        np.int64,
    )


def _chains(flow: PowerFlow, graph: Graph) -> Ints:
    """(elements,) the same number for those that meet, two by two, at buses with nothing else."""
    n, elements = len(graph.served), len(flow.branch_live) + len(flow.gen_live)
    bus, bare = np.repeat(np.arange(n), np.diff(graph.start)), _bare_buses(flow, graph)
    carrying = np.ones(elements, np.bool_)
    while True:  # a stub that leads nowhere does not count
        links = carrying[graph.element]
        degree = np.bincount(bus[links], minlength=n)
        stubs = graph.element[links & (bare & (degree == 1))[bus]]
        if not len(stubs):
            break
        carrying[stubs] = False
    pairs = graph.element[links & (bare & (degree == 2))[bus]].reshape(-1, 2)
    joined = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(elements, elements))
    return connected_components(joined, directed=False)[1]


def _bare_buses(flow: PowerFlow, graph: Graph) -> Flags:
    """(n,) with nothing but branches and units, apart from a plant's own load."""
    equipment, equations = flow.equipment, flow.equations
    capacity = np.bincount(equations.gen_bus, equipment.gen_p_max * equations.gen_live, len(graph.served))
    at_plant = (equipment.load.real > 0) & (equipment.load.real <= _STATION_SERVICE * capacity)
    bare = (~graph.served | at_plant) & (equipment.shunt == 0)
    bare[equipment.dc_links.bus] = bare[equipment.regulators.bus[len(equations.gen_bus) :]] = False
    return bare
