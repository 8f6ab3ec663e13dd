"""Solving with each lane's own Jacobian, from the factors of the intact grid's.

A held voltage or angle is pinned by a very stiff term on the diagonal, not masked. Opening a branch, meeting a
reactive limit and forming an island are then all a few terms u v' at one bus or two neighbours:

    J + sum u v' = L (I + F G') U,  with F = L^-1 u and G = U^-T v

F and G are zero off the path from their bus to the root of the elimination tree, so they are kept by depth. By
Woodbury's identity, (I + F G')^-1 = I - F C^-1 G' with the small matrix C = I + G' F.

The sweeps run in single precision. They only steer an iteration whose mismatch is taken in double.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import inner_kernel
from ..simd import WIDTH, as_int, lane_array, load_pair, store_pair

MOST_TERMS = 64
ANGLE, VOLTAGE = 0, 1


class IntactFactors(NamedTuple):
    """The block LU of the intact, pinned Jacobian, laid out as in `block_lu.py`."""

    start: Ints
    row: Ints
    parent: Ints
    depth: Ints  # (n,) 0 at a root
    blocks: Floats
    coarse: np.ndarray  # `blocks` in single precision
    stiffness: Floats  # (n,) of a pin


class LowRankTerms(NamedTuple):
    used: Ints  # (WIDTH,) above MOST_TERMS once a lane has run out of room
    length: Ints  # (WIDTH, terms) of each path
    path: Ints  # (WIDTH, terms, depths) its buses, from the root down
    f: Floats  # (WIDTH, terms, depths, 2)
    g: Floats
    c: Floats  # (WIDTH, terms, terms) the LU of C, with U's diagonal inverted
    weights: Floats  # (terms,)
    u: Floats  # (depths, 2, WIDTH) new terms on one path, a lane each; zero between uses
    v: Floats


def new_terms(factors: IntactFactors) -> LowRankTerms:
    each, depths = (WIDTH, MOST_TERMS), int(factors.depth.max()) + 1
    return LowRankTerms(
        np.zeros(WIDTH, np.int64),
        np.empty(each, np.int64),
        np.empty((*each, depths), np.uint32),
        np.empty((*each, depths, 2)),
        np.empty((*each, depths, 2)),
        np.empty((*each, MOST_TERMS)),
        np.empty(MOST_TERMS),
        lane_array(depths, 2),
        lane_array(depths, 2),
    )


@inner_kernel
def _along_path(factors: IntactFactors, terms: LowRankTerms, bus: int) -> None:
    """In place, u <- L^-1 u and v <- U^-T v, for vectors that are zero off the path from `bus`."""
    blocks, u, v, depth = factors.blocks, terms.u, terms.v, factors.depth
    lower, upper = blocks[len(depth) :], blocks[len(depth) + len(factors.row) :]
    while bus >= 0:
        a, b = load_pair(u, depth[bus])
        p, q = load_pair(v, depth[bus])
        p, q = p * blocks[bus, 0] + q * blocks[bus, 2], p * blocks[bus, 1] + q * blocks[bus, 3]
        store_pair(v, depth[bus], p, q)
        for entry in range(factors.start[bus], factors.start[bus + 1]):
            above, low, up = depth[factors.row[entry]], lower[entry], upper[entry]
            x, y = load_pair(u, above)
            store_pair(u, above, x - a * low[0] - b * low[1], y - a * low[2] - b * low[3])
            x, y = load_pair(v, above)
            store_pair(v, above, x - p * up[0] - q * up[2], y - p * up[1] - q * up[3])
        bus = factors.parent[bus]


@inner_kernel
def _border(terms: LowRankTerms, lane: int, new: int) -> None:
    """Extend the LU of C by a term's row and column. Two paths share only their top."""
    c, f, g, path = terms.c[lane], terms.f[lane], terms.g[lane], terms.path[lane]
    for old in range(new + 1):
        column = row = 1.0 if old == new else 0.0
        for d in range(min(terms.length[lane, old], terms.length[lane, new])):
            if path[old, d] != path[new, d]:
                break
            column += g[old, d, 0] * f[new, d, 0] + g[old, d, 1] * f[new, d, 1]
            row += g[new, d, 0] * f[old, d, 0] + g[new, d, 1] * f[old, d, 1]
        for k in range(old):
            column -= c[old, k] * c[k, new]
            row -= c[new, k] * c[k, old]
        c[new, old] = row * c[old, old]
        c[old, new] = 1 / column if old == new else column


@inner_kernel
def add_terms(factors: IntactFactors, terms: LowRankTerms, lane: int, bus: int, count: int) -> None:
    """Give a lane the first `count` terms in `terms.u` and `terms.v`, whose deepest bus is `bus`."""
    _along_path(factors, terms, bus)
    length, first = factors.depth[bus] + 1, terms.used[lane]
    terms.used[lane] += count
    for new in range(first, min(first + count, MOST_TERMS)):
        f, g, on_path = terms.f[lane, new], terms.g[lane, new], bus
        terms.length[lane, new] = length
        for d in range(length - 1, -1, -1):
            terms.path[lane, new, d], on_path = on_path, factors.parent[on_path]
            f[d, 0], f[d, 1] = terms.u[d, 0, new - first], terms.u[d, 1, new - first]
            g[d, 0], g[d, 1] = terms.v[d, 0, new - first], terms.v[d, 1, new - first]
        _border(terms, lane, new)
    for d in range(length):
        store_pair(terms.u, d, 0.0, 0.0)
        store_pair(terms.v, d, 0.0, 0.0)


@inner_kernel
def pin(factors: IntactFactors, terms: LowRankTerms, lane: int, bus: int, unknown: int, sign: float) -> None:
    """Hold a bus's ANGLE or VOLTAGE, or with a `sign` of -1 let it go."""
    terms.u[factors.depth[bus], unknown, 0] = sign * factors.stiffness[bus]
    terms.v[factors.depth[bus], unknown, 0] = 1.0
    add_terms(factors, terms, lane, bus, as_int(1))


@inner_kernel
def pin_remotely(
    factors: IntactFactors, terms: LowRankTerms, lane: int, bus: int, held: int, stiffness: float
) -> None:
    """Make a bus's Q hold the voltage of `held`, or with a negative `stiffness` let it go."""
    terms.u[factors.depth[bus], VOLTAGE, 0] = stiffness
    terms.v[factors.depth[held], VOLTAGE, 0] = 1.0
    add_terms(factors, terms, lane, min(bus, held), as_int(1))


@inner_kernel
def keeps_determinant_sign(terms: LowRankTerms, lane: int) -> bool:
    """Whether a lane's Jacobian has the sign of the intact grid's: det C is the ratio of the two."""
    kept = True
    for k in range(terms.used[lane]):
        kept ^= terms.c[lane, k, k] < 0
    return kept


@inner_kernel
def _compensate(terms: LowRankTerms, lane: int, x: np.ndarray) -> None:
    """In one lane, x <- x - F C^-1 G' x."""
    c, weights, count = terms.c[lane], terms.weights, terms.used[lane]
    for k in range(count):
        path, g, first, second = terms.path[lane, k], terms.g[lane, k], 0.0, 0.0
        for d in range(terms.length[lane, k]):
            first += g[d, 0] * x[path[d], 0, lane]
            second += g[d, 1] * x[path[d], 1, lane]
        for j in range(k):
            first -= c[k, j] * weights[j]
        weights[k] = first + second
    for k in range(count - 1, -1, -1):
        weight = weights[k]
        for j in range(k + 1, count):
            weight -= c[k, j] * weights[j]
        weights[k] = weight = weight * c[k, k]
        path, f = terms.path[lane, k], terms.f[lane, k]
        for d in range(terms.length[lane, k]):
            x[path[d], 0, lane] -= f[d, 0] * weight
            x[path[d], 1, lane] -= f[d, 1] * weight


@inner_kernel
def solve_lanes(factors: IntactFactors, terms: LowRankTerms, active: int, x: np.ndarray) -> None:
    """In place on (n, 2, WIDTH), x <- J^-1 x with the own J of each lane in the bits of `active`."""
    start, row, blocks, n = factors.start, factors.row, factors.coarse, len(factors.depth)
    lower, upper = blocks[n:], blocks[n + len(row) :]
    for k in range(n):
        a, b = load_pair(x, k)
        for entry in range(start[k], start[k + 1]):
            p, q = load_pair(x, row[entry])
            low = lower[entry]
            store_pair(x, row[entry], p - a * low[0] - b * low[1], q - a * low[2] - b * low[3])
    for lane in range(WIDTH):
        if active >> lane & 1:
            _compensate(terms, lane, x)
    for k in range(n - 1, -1, -1):
        a, b = load_pair(x, k)
        for entry in range(start[k], start[k + 1]):
            p, q = load_pair(x, row[entry])
            up = upper[entry]
            a -= p * up[0] + q * up[1]
            b -= p * up[2] + q * up[3]
        store_pair(x, k, a * blocks[k, 0] + b * blocks[k, 1], a * blocks[k, 2] + b * blocks[k, 3])
