"""What is joined to what once some elements are out.

An element is a branch's row, or the number of branches plus a unit's row. `out` (elements,) has one bit for each
lane. Searches stay close to the branch in question, so their cost does not grow with the grid.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Ints
from ..kernel import inner_kernel
from ..powerflow.solution import PowerFlow


class Graph(NamedTuple):
    """The live elements at each bus, in solver order: its branches, then its units."""

    start: Ints  # (n + 1,) into `element` and `far_bus`
    first_unit: Ints  # (n,)
    element: Ints
    far_bus: Ints
    served: Flags  # (n,) it has a load or the end of a DC line


class Search(NamedTuple):
    seen: Ints  # (n,) the stamp of the last search to reach each bus
    queue: Ints  # (2, n)
    stamp: Ints  # (1,)


def graph_of(flow: PowerFlow) -> Graph:
    pattern, equations, n = flow.pattern, flow.equations, len(flow.pattern.order)
    branches, gens = np.flatnonzero(equations.branch_live), np.flatnonzero(equations.gen_live)
    f, t, g = pattern.branch_from[branches], pattern.branch_to[branches], equations.gen_bus[gens]
    near = np.concatenate([f, t, g])
    order = np.argsort(near, kind="stable")
    start = np.searchsorted(near[order], np.arange(n + 1))
    served = flow.equipment.load != 0
    served[flow.equipment.dc_links.bus] = True
    element = np.concatenate([branches, branches, gens + len(pattern.branch_from)])[order]
    far_bus = np.concatenate([t, f, g])[order]
    return Graph(start, start[1:] - np.bincount(g, minlength=n), element, far_bus, served)


def new_search(n: int) -> Search:
    return Search(np.zeros(n, np.int64), np.zeros((2, n), np.int64), np.zeros(1, np.int64))


@inner_kernel
def parted_side(graph: Graph, search: Search, out: Ints, bit: int, a: int, b: int) -> tuple[int, int]:
    """Search from both buses in turn. If no path joins them, the smaller part is `queue[side, :size]`.

    Returns (side, size), with a size of 0 where they are still joined.
    """
    seen, queue = search.seen, search.queue
    search.stamp[0] += 2
    stamp = search.stamp[0]
    queue[0, 0], queue[1, 0] = a, b
    seen[a], seen[b] = stamp - 1, stamp
    side, done, size, other_done, other_size = 0, 0, 1, 0, 1
    while a != b:
        if done == size:
            return side, size
        bus = queue[side, done]
        for link in range(graph.start[bus], graph.first_unit[bus]):
            far = graph.far_bus[link]
            if out[graph.element[link]] & bit or seen[far] == stamp - 1 + side:
                continue
            if seen[far] == stamp - side:
                return side, 0
            seen[far], queue[side, size] = stamp - 1 + side, far
            size += 1
        side, done, size, other_done, other_size = 1 - side, other_done, other_size, done + 1, size
    return side, 0


@inner_kernel
def flood(graph: Graph, search: Search, out: Ints, bit: int, first: int) -> int:
    """Put the island of a bus in `queue[0]`, and return its size."""
    search.stamp[0] += 1
    search.seen[first], search.queue[0, 0] = search.stamp[0], first
    done, size = 0, 1
    while done < size:
        bus = search.queue[0, done]
        done += 1
        for link in range(graph.start[bus], graph.first_unit[bus]):
            far = graph.far_bus[link]
            if not out[graph.element[link]] & bit and search.seen[far] != search.stamp[0]:
                search.seen[far], search.queue[0, size] = search.stamp[0], far
                size += 1
    return size


@inner_kernel
def is_dead_end(graph: Graph, search: Search, out: Ints, bit: int, branch: int, near: int, end: int) -> bool:
    """Whether there is no load, running unit or other way to `near` beyond a branch's `end`."""
    search.stamp[0] += 1
    search.seen[end], search.queue[0, 0] = search.stamp[0], end
    done, size = 0, 1
    while done < size:
        bus = search.queue[0, done]
        done += 1
        if graph.served[bus] or bus == near:
            return False
        for link in range(graph.start[bus], graph.start[bus + 1]):
            far = graph.far_bus[link]
            if out[graph.element[link]] & bit or graph.element[link] == branch:
                continue
            if link >= graph.first_unit[bus]:
                return False
            if search.seen[far] != search.stamp[0]:
                search.seen[far], search.queue[0, size] = search.stamp[0], far
                size += 1
    return True
