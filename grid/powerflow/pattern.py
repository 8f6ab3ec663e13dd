"""The sparsity pattern of a grid's Jacobian and of its factors.

Each bus has two unknowns, so the Jacobian is 2x2 blocks on the pattern of Ybus. Rows that do not apply are
masked to identity and open branches stay as zeros, so one pattern serves every outage, Q limit and snapshot.
Kernels see buses in elimination order ("solver order"); branches and units keep the network's order.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Ints
from ..kernel import inner_kernel, kernel
from ..model.network import Branches, Network


class Pattern(NamedTuple):
    """Blocks are stored as: n diagonals, then L by columns, then U by rows, mirroring L."""

    order: Ints  # (n,) the network's row of each solver bus
    position: Ints  # (n,) the solver bus of each of the network's rows
    y_start: Ints  # (n + 1,) Ybus by rows
    y_column: Ints
    y_diagonal: Ints  # (n,) the slot of each diagonal entry
    y_block: Ints  # the block that each slot of Ybus fills
    parent: Ints  # (n,) the elimination tree; -1 at a root
    l_start: Ints  # (n + 1,) L by columns, below the diagonal
    l_row: Ints
    updates: Ints  # the block that each product of an L and a U block is taken from, in factoring order
    branch_from: Ints  # (branches,) solver buses
    branch_to: Ints
    branch_slots: Ints  # (branches, 4) slots of Ybus: from-from, from-to, to-from, to-to


def pattern_of(network: Network) -> Pattern:
    """Worked out once for each set of branch ends, remote controls and DC lines in AC emulation."""
    dc, (controller, regulated) = network.dclines, network.remote_controls()
    remote = _packed(controller, regulated) if len(controller) else b""
    emulating = np.flatnonzero(dc.droop_mw_per_degree) if len(dc) else []
    emulated = _packed(dc.from_bus[emulating], dc.to_bus[emulating]) if len(emulating) else b""
    return _analyse(len(network.buses), _packed_ends(network.branches), remote, emulated)


@lru_cache(maxsize=4)
def _packed_ends(branches: Branches) -> bytes:
    return _packed(branches.from_bus, branches.to_bus)


def _packed(first: Ints, second: Ints) -> bytes:
    return np.concatenate([first, second]).astype(np.int32).tobytes()


@inner_kernel
def slot_of(pattern: Pattern, row: int, column: int) -> int:
    """Of an entry of Ybus that the pattern has."""
    slot = np.int64(pattern.y_start[row])
    while pattern.y_column[slot] != column:
        slot += 1
    return int(slot)


@lru_cache(maxsize=8)
def _analyse(n: int, *packed_pairs: bytes) -> Pattern:
    branches, remote, emulated = (np.frombuffer(pairs, np.int32).reshape(2, -1) for pairs in packed_pairs)
    coupled = np.concatenate([branches, remote, emulated], axis=1)
    position = _minimum_degree(_dominant_matrix(n, *coupled))
    if remote.size:
        position = _regulated_buses_last(position, _dominant_matrix(n, *branches), remote)
    f, t = position[branches]
    y = _dominant_matrix(n, *position[coupled])
    y_start, y_column = y.indptr.astype(np.int64), y.indices.astype(np.int64)
    entries = np.repeat(np.arange(n), np.diff(y_start)) * n + y_column
    slots = np.searchsorted(entries, np.stack([f * n + f, f * n + t, t * n + f, t * n + t], axis=1))
    diagonal = np.searchsorted(entries, np.arange(n) * (n + 1))
    parent, l_start, l_row = _fill(y_start, y_column)
    updates, y_block = _block_maps(y_start, y_column, l_start, l_row)

    def unsigned(indices: Ints) -> Ints:  # spares numba its test for a negative index
        return np.ascontiguousarray(indices, np.uint32)

    admittances = np.argsort(position), position, y_start, y_column, diagonal, y_block
    factors = l_start, l_row, updates, f, t, slots
    return Pattern._make([*map(unsigned, admittances), parent, *map(unsigned, factors)])


def _dominant_matrix(n: int, from_bus: Ints, to_bus: Ints) -> sparse.csc_matrix:
    """A symmetric matrix with the pattern of Ybus that can be factored without pivoting."""
    buses = np.arange(n)
    values = np.concatenate([np.ones(2 * len(from_bus)), np.full(n, 2.0 * len(from_bus) + 1)])
    where = np.concatenate([from_bus, to_bus, buses]), np.concatenate([to_bus, from_bus, buses])
    matrix = sparse.csc_matrix((values, where), shape=(n, n))
    matrix.sum_duplicates()
    return matrix


def _minimum_degree(matrix: sparse.csc_matrix) -> Ints:
    options = {"SymmetricMode": True}
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options=options)
    return factors.perm_c.astype(np.int64)


def _regulated_buses_last(position: Ints, adjacency: sparse.csc_matrix, remote: Ints) -> Ints:
    """Eliminate a remotely regulated bus after its controllers and the buses between them.

    Its pivot then holds their effect on its voltage, and no multiplier of the factors is large.
    """
    rank = position.astype(float)
    ways = [(bus, _buses_between(adjacency, controller, bus)) for controller, bus in remote.T.tolist()]
    for _ in range(2):  # one regulated bus may lie on the way to another
        for bus, way in ways:
            rank[bus] = max(rank[bus], rank[way].max() + 0.01)
    return np.argsort(np.argsort(rank, kind="stable"))


def _buses_between(adjacency: sparse.csc_matrix, first: int, last: int) -> list[int]:
    """Those of a shortest way, without `last`. Only `first` if there is none."""
    came_from, queue = {first: first}, [first]
    for bus in queue:
        neighbours = adjacency.indices[adjacency.indptr[bus] : adjacency.indptr[bus + 1]].tolist()
        if last in neighbours:
            way = [bus]
            while way[-1] != first:
                way.append(came_from[way[-1]])
            return way
        unseen = [neighbour for neighbour in neighbours if neighbour not in came_from]
        came_from.update(dict.fromkeys(unseen, bus))
        queue += unseen
    return [first]


@kernel
def _fill(y_start: Ints, y_column: Ints) -> tuple[Ints, Ints, Ints]:
    """The elimination tree and the columns of L. Row i of L is the union of the tree paths from row i of Y."""
    n = len(y_start) - 1
    parent = np.full(n, -1)
    l_start = np.zeros(n + 1, np.int64)
    l_row = np.zeros(0, np.int64)
    filled = np.zeros(n, np.int64)
    for writing in range(2):  # first count, then write
        seen = np.full(n, -1)
        for i in range(n):
            for slot in range(y_start[i], y_start[i + 1]):
                k = y_column[slot]
                while k < i and seen[k] != i:
                    seen[k] = i
                    if parent[k] < 0:
                        parent[k] = i
                    if writing:
                        l_row[l_start[k] + filled[k]] = i
                    filled[k] += 1
                    k = parent[k]
        if not writing:
            for k in range(n):
                l_start[k + 1] = l_start[k] + filled[k]
                filled[k] = 0
            l_row = np.zeros(l_start[n], np.int64)
    return parent, l_start, l_row


@kernel
def _block_of(i: int, j: int, l_start: Ints, l_row: Ints) -> int:
    if i == j:
        return i
    entry = l_start[min(i, j)]
    while l_row[entry] != max(i, j):
        entry += 1
    return len(l_start) - 1 + entry + (0 if i > j else len(l_row))


@kernel
def _block_maps(y_start: Ints, y_column: Ints, l_start: Ints, l_row: Ints) -> tuple[Ints, Ints]:
    n = len(y_start) - 1
    count = 0
    for k in range(n):
        count += (l_start[k + 1] - l_start[k]) * (l_start[k + 1] - l_start[k])
    updates = np.zeros(count, np.int64)
    y_block = np.zeros(len(y_column), np.int64)
    count = 0
    for k in range(n):
        for below in range(l_start[k], l_start[k + 1]):
            for right in range(l_start[k], l_start[k + 1]):
                updates[count] = _block_of(l_row[below], l_row[right], l_start, l_row)
                count += 1
        for slot in range(y_start[k], y_start[k + 1]):
            y_block[slot] = _block_of(k, y_column[slot], l_start, l_row)
    return updates, y_block
