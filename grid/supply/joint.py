"""The paper's two-dimensional convolution: what one shedding rule adds to those before it."""

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import inner_kernel, kernel
from .fleet import Fleet, tilt_toward, tilted_rates
from .outage_table import TIE_MW
from .rules import Rules

_ALONG, _ACROSS = 64, 16  # cells on the rule's own shedding, and on its lead over its rival
_FAINT = 1e-6  # a cell with less of the tilted probability is dropped
_FINE_UNITS = 64


def added_shedding(fleet: Fleet, rules: Rules, rule: int) -> tuple[Floats, Floats]:
    """(rule,) each, by the earlier rule that sheds most: the chance that this one sheds more, and the mean MW."""
    weight = rules.weight[: rule + 1]
    rate = fleet.outage_rate + fleet.derated_rate
    size = (weight[rule] + np.abs(weight[rule] - weight[rules.rival[rule]])) * fleet.capacity_mw * (rate > 0)
    order = np.argsort(size, kind="stable")
    # In a large fleet, the many units that together hold 1 % of the variance can stand at their means.
    variance = np.cumsum((rate * size**2)[order])
    slight = min(np.searchsorted(variance, 0.01 * variance[-1]), len(order) - _FINE_UNITS)
    slight = max(slight, np.count_nonzero(size < 1e-3))
    added = np.zeros((2, rule))
    points = np.empty((2, _ALONG * _ACROSS, rule + 2))
    cells = np.full(_ALONG * _ACROSS, -1)
    _convolve_pair(fleet, rules.all_up_mw, weight, rules.rival[rule], order, slight, points, cells, added)
    return added[0], added[1]


@kernel
def _convolve_pair(
    fleet: Fleet,
    all_up_mw: Floats,
    weight: Floats,
    rival: int,
    order: Ints,
    slight: int,
    points: Floats,
    cells: Ints,
    added: Floats,
) -> None:
    """Equation 9 on a grid that grows with the distribution, for the last of the (rules, units) `weight`.

    A cell keeps one point: its states' probability, then their mean shedding under each rule. Keeping the
    mean, where the paper interpolates between corners, smears nothing across a limit. The rates are tilted
    so that the cells lie where the rule sheds load, however rare that is, and the tilt is undone at the end.
    """
    rule = len(weight) - 1
    tilt, _, _ = tilt_toward(fleet, weight[rule], -all_up_mw[rule])
    old, new, count, exponent = points[0], points[1], np.int64(1), 0.0
    old[0, 0] = 1.0
    for i in range(rule + 1):
        old[0, 1 + i] = all_up_mw[i]
    for place in range(len(order)):
        k = order[place]
        down, derated, log_mean = tilted_rates(fleet, k, tilt * weight[rule, k])
        exponent += log_mean
        states = (0.0, 1 - down - derated), (fleet.capacity_mw[k], down), (fleet.derated_mw[k], derated)
        if place < slight:
            for i in range(rule + 1):
                old[0, 1 + i] += weight[i, k] * (down * fleet.capacity_mw[k] + derated * fleet.derated_mw[k])
        else:
            count = _add_unit(old, count, weight, k, states, rival, cells, new)
            old, new = new, old
    for p in range(count):
        leader = 0
        for i in range(1, rule):
            if old[p, 1 + i] > old[p, 1 + leader] + TIE_MW:
                leader = i
        excess_mw = old[p, 1 + rule] - old[p, 1 + leader]
        if excess_mw > 1000 * TIE_MW:
            chance = old[p, 0] * np.exp(exponent - tilt * (old[p, 1 + rule] - all_up_mw[rule]))
            added[0, leader] += chance
            added[1, leader] += chance * excess_mw


@inner_kernel
def _add_unit(
    old: Floats,
    count: int,
    weight: Floats,
    k: int,
    states: tuple[tuple[float, float], ...],
    rival: int,
    cells: Ints,
    new: Floats,
) -> int:
    """Fill `new` with the points after unit k, whose states are (MW lost, chance). Returns their count."""
    rule = len(weight) - 1
    x_slope, y_slope = weight[rule, k], weight[rule, k] - weight[rival, k]
    x_low = y_low = np.inf
    x_high = y_high = -np.inf
    for p in range(count):
        x, y = old[p, 1 + rule], old[p, 1 + rule] - old[p, 1 + rival]
        x_low, x_high, y_low, y_high = min(x_low, x), max(x_high, x), min(y_low, y), max(y_high, y)
    most_mw = states[1][0]
    y_low, y_high = y_low + min(y_slope * most_mw, 0.0), y_high + max(y_slope * most_mw, 0.0)
    x_scale = _ALONG / (x_high + x_slope * most_mw - x_low + 0.01)
    y_scale = _ACROSS / (y_high - y_low + 0.01)
    made = 0
    for lost_mw, chance in states:
        for p in range(count if chance > 0 else 0):
            mass = old[p, 0] * chance
            x = old[p, 1 + rule] + x_slope * lost_mw - x_low
            y = old[p, 1 + rule] - old[p, 1 + rival] + y_slope * lost_mw - y_low
            cell = min(int(x * x_scale), _ALONG - 1) * _ACROSS + min(int(y * y_scale), _ACROSS - 1)
            q = cells[cell]
            if q < 0:
                q = cells[cell] = made
                made += 1
                new[q, 1] = cell  # rule 0 sheds nothing, so its place can remember the cell
                new[q, 0] = 0.0
                for i in range(1, rule + 1):
                    new[q, 1 + i] = 0.0
            new[q, 0] += mass
            for i in range(1, rule + 1):
                new[q, 1 + i] += mass * (old[p, 1 + i] + weight[i, k] * lost_mw)
    count = 0
    for q in range(made):
        cells[int(new[q, 1])] = -1
        mass = new[q, 0]
        if mass > _FAINT:
            new[count, 0], new[count, 1] = mass, 0.0
            for i in range(1, rule + 1):
                new[count, 1 + i] = new[q, 1 + i] * (1 / mass)
            count += 1
    return count
