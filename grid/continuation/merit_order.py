"""The order in which units are loaded up to Pmax: at least cost, from MATPOWER's cost table, or in proportion.

Losses and the network are left out.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..model.network import Gens
from .ramp import MeritOrder

_PIECEWISE = 1
_TIE_BREAK = 1e-5  # price per MW: units at one flat price are loaded together
_MOST_MW = 1e6
_EMPTY, _NO_ROWS = np.zeros(0), np.zeros(0, np.int64)
NO_MERIT = MeritOrder(_NO_ROWS, _NO_ROWS, _EMPTY, _EMPTY, _EMPTY, _NO_ROWS, _EMPTY, _EMPTY)


def has_costs(gens: Gens) -> bool:
    return bool(gens.cost[:, 4:].any())


def merit_order(gens: Gens, floor_mw: Floats, group: Ints, groups: int, base_mva: float) -> MeritOrder:
    """The blocks from `floor_mw` up to Pmax of each unit whose group is not -1."""
    edges, intercept, slope = _marginal_costs(gens)
    ceiling = np.maximum(np.minimum(gens.p_max_mw, _MOST_MW), floor_mw)
    edges = np.clip(edges, floor_mw[:, None], ceiling[:, None])
    low, high = intercept + slope * edges[:, :-1], intercept + slope * edges[:, 1:]
    usable = np.diff(edges) > 1e-6
    blocks, knots = [], []
    for each in range(groups):
        where = np.nonzero(usable & (group == each)[:, None])
        width = 1 / (slope[where] * base_mva)
        blocks.append((where[0], low[where], high[where], width))
        price, place = np.unique(np.concatenate([low[where], high[where]]), return_inverse=True)
        opening = np.bincount(place, np.concatenate([width, -width]), len(price))
        steps = np.maximum(np.cumsum(opening)[:-1], 0) * np.diff(price)
        knots.append((price, np.cumsum(np.concatenate([[0.0], steps]))[: len(price)]))
    return _joined(blocks, knots)


def proportional_order(size: Floats, room: Floats, group: Ints, groups: int) -> MeritOrder:
    """Each unit whose group is not -1 adds the same multiple of its `size`, until its `room` is used. Per unit.

    That multiple stands for the price. `size` and `room` are above 0 for those units.
    """
    blocks, knots = [], []
    for each in range(groups):
        units = np.flatnonzero(group == each)
        # Rounded, so that units that fill together share a knot, and no two knots supply the same.
        full_at = (room[units] / size[units]).astype(np.float32).astype(float)
        blocks.append((units, np.zeros(len(units)), full_at, size[units]))
        price, place = np.unique(full_at, return_inverse=True)
        still_rising = np.cumsum(np.bincount(place, size[units], len(price))[::-1])[::-1]
        price = np.concatenate([[0.0], price])
        knots.append((price, np.concatenate([[0.0], np.cumsum(still_rising * np.diff(price))])))
    return _joined(blocks, knots)


def _joined(
    blocks: list[tuple[Ints, Floats, Floats, Floats]], knots: list[tuple[Floats, Floats]]
) -> MeritOrder:
    unit, low, high, width = map(np.concatenate, zip(*blocks, strict=True))
    price, supplied = map(np.concatenate, zip(*knots, strict=True))
    first_block, first_knot = (np.cumsum([0, *(len(part[0]) for part in parts)]) for parts in (blocks, knots))
    return MeritOrder(first_block, unit, low, high, width, first_knot, price, supplied)


def loaded(merit: MeritOrder, group: int, supplied: float, count: int) -> Floats:
    """(gens,) each unit's added output when its group adds `supplied`, as far as it can. Per unit."""
    knots, blocks = slice(*merit.first_knot[group : group + 2]), slice(*merit.first_block[group : group + 2])
    if not len(merit.price[knots]):
        return np.zeros(count)
    price = np.interp(supplied, merit.supplied[knots], merit.price[knots])
    low = merit.low[blocks]
    added = merit.width[blocks] * (np.clip(price, low, merit.high[blocks]) - low)
    return np.bincount(merit.unit[blocks], added, count).astype(float)


def _marginal_costs(gens: Gens) -> tuple[Floats, Floats, Floats]:
    """(gens, pieces + 1) edges in MW, and (gens, pieces) the price on each piece as intercept + slope x MW."""
    terms = np.nan_to_num(gens.cost[:, 4:])
    count, piecewise = gens.cost[:, 3].astype(int), gens.cost[:, 0] == _PIECEWISE
    pieces = max(count[piecewise].max(initial=2) - 1, 1)
    edges = np.full((len(gens), pieces + 1), np.inf)
    edges[:, 0] = -np.inf
    # A polynomial's marginal cost is taken as straight from 0 to Pmax, which is exact up to a quadratic.
    power = np.where(piecewise[:, None], 0, np.maximum(count[:, None] - 1 - np.arange(terms.shape[1]), 0))
    top = np.clip(gens.p_max_mw, 1, _MOST_MW)[:, None]
    intercept = np.tile((terms * (power == 1)).sum(axis=1, keepdims=True), pieces)
    slope = np.tile(
        (terms * power * (power > 1) * top ** np.maximum(power - 2, 0)).sum(axis=1, keepdims=True), pieces
    )
    if piecewise.any() and terms.shape[1] >= 2 * pieces + 2:
        mw, cost = terms[piecewise, : 2 * pieces + 2 : 2], terms[piecewise, 1 : 2 * pieces + 2 : 2]
        real = (np.arange(pieces) < count[piecewise, None] - 1) & (np.diff(mw) > 0)
        price = np.divide(np.diff(cost), np.diff(mw), out=np.zeros(real.shape), where=real)
        intercept[piecewise] = np.maximum.accumulate(price, axis=1)  # a unit loads its pieces in order
        inner = np.arange(1, pieces) < count[piecewise, None] - 1
        edges[piecewise, 1:-1] = np.maximum.accumulate(np.where(inner, mw[:, 1:-1], np.inf), axis=1)
    return edges, intercept, np.maximum(slope, _TIE_BREAK)
