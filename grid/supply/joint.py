"""The paper's two-dimensional convolution: what one shedding rule adds to those before it.

x is the rule's own shedding, and y its lead over its rival. A cell of the (x, y) grid keeps one point: the
probability of its states, their covariance, and their mean shedding under each rule. The paper interpolates
between the cells' corners, which would smear a lump of probability across a limit. The state in which no unit
fails is a point of its own, the first: over a short lead time it holds most of the probability.
"""

# Counters start as np.int64, or numba would compile each callee once more for the literal.
# pyright: reportArgumentType=false

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import inner_kernel, kernel
from .fleet import Fleet, tilt_toward, tilted_rates
from .rules import Rules

MASS, XX, XY, YY, MEANS = range(5)  # a point's columns; the mean under rule i is at MEANS + i
_ACROSS = 12  # cells on y
_FAINT = 1e-6  # a cell with less of the tilted probability is dropped, unless failures are rare
_FINE_UNITS = 64
_TIE_MW = 1e-3  # the rules are no more exact than this

# (x, y, weight) that integrate a standard normal pair: two rings, at the nodes of Gauss-Laguerre's rule.
_NODES = np.array(
    [
        (radius * np.cos(angle), radius * np.sin(angle), weight / 8)
        for radius, weight, turn in ((1.082392, 0.853553, 0.25), (2.613126, 0.146447, 0.75))
        for angle in (np.arange(8) + turn) * np.pi / 4
    ]
)


def added_shedding(fleet: Fleet, rules: Rules, rule: int, along: int) -> tuple[Floats, Floats]:
    """(rule,) each, by the earlier rule that sheds most: the chance that this one sheds more, and the mean MW.

    `along` is the number of cells on x.
    """
    weight, rival = rules.weight[: rule + 1], rules.rival[rule]
    axes = np.array([weight[rule], weight[rule] - weight[rival]])
    variance = fleet.outage_rate * fleet.capacity_mw**2 + fleet.derated_rate * fleet.derated_mw**2
    covariance = (axes * variance) @ axes.T
    covariance += np.eye(2) * (1e-10 * covariance.trace() + 1e-30)
    slopes = np.linalg.solve(covariance, (axes * variance) @ weight.T)  # how each rule follows x and y
    size = (axes**2 / covariance.diagonal()[:, None]).sum(axis=0) * fleet.capacity_mw**2 * (variance > 0)
    order = np.argsort(size, kind="stable")
    # In a large fleet, the many units that together hold little of the variance make one normal point.
    held = np.cumsum((size * variance / fleet.capacity_mw**2)[order])
    slight = max(
        min(int(np.searchsorted(held, 0.04)), len(order) - _FINE_UNITS), np.count_nonzero(size < 1e-9)
    )
    points, cells = np.empty((2, along * _ACROSS + 1, MEANS + rule + 1)), np.full(along * _ACROSS + 1, -1)
    points[0, 0], points[0, 1] = (1.0, 0.0, 0.0, 0.0, *rules.all_up_mw[: rule + 1]), 0.0
    added, rates = np.zeros((2, rule)), fleet.outage_rate + fleet.derated_rate
    usual_rate = rates.sum() / max(np.count_nonzero(rates), 1)
    faint = min(_FAINT, 0.01 * usual_rate**2)  # which keeps the states in which two units fail
    _convolve_pair(
        fleet, weight, rival, order, slight, faint, np.ascontiguousarray(slopes), points, cells, added
    )
    return added[0], added[1]


@kernel
def _convolve_pair(
    fleet: Fleet,
    weight: Floats,
    rival: int,
    order: Ints,
    slight: int,
    faint: float,
    slopes: Floats,
    points: Floats,
    cells: Ints,
    added: Floats,
) -> None:
    """Equation 9 on a grid that grows with the distribution, for the last of the (rules, units) `weight`.

    The rates are tilted so that the cells lie where the rule sheds load, however rare that is.
    """
    rule = len(weight) - 1
    old, new, count, exponent = points[0], points[1], np.int64(1), 0.0
    all_up_mw = old[0, MEANS + rule]
    tilt, _, _ = tilt_toward(fleet, weight[rule], -all_up_mw)
    for k in order[:slight]:
        down, derated, log_mean = tilted_rates(fleet, k, tilt * weight[rule, k])
        exponent += log_mean
        whole_mw, part_mw = fleet.capacity_mw[k], fleet.derated_mw[k]
        mean_mw, x, y = (
            down * whole_mw + derated * part_mw,
            weight[rule, k],
            weight[rule, k] - weight[rival, k],
        )
        variance = down * whole_mw * whole_mw + derated * part_mw * part_mw - mean_mw * mean_mw
        matters = 1 if (abs(x) + abs(y)) * whole_mw > _TIE_MW else 0
        old[0, MASS] *= 1 - matters * (down + derated)
        old[matters, XX] += x * x * variance
        old[matters, XY] += x * y * variance
        old[matters, YY] += y * y * variance
        for i in range(rule + 1):
            old[matters, MEANS + i] += weight[i, k] * mean_mw
    if old[0, MASS] < 1:
        _given_a_failure(old[1], old[0], rival)
        count += 1
    for k in order[slight:]:
        down, derated, log_mean = tilted_rates(fleet, k, tilt * weight[rule, k])
        exponent += log_mean
        states = (0.0, 1 - down - derated), (fleet.capacity_mw[k], down), (fleet.derated_mw[k], derated)
        count = _add_unit(old, count, weight, k, states, rival, faint, cells, new)
        old, new = new, old
    for p in range(count):
        _count_excess(old[p], slopes, tilt, exponent + tilt * all_up_mw, added)


@inner_kernel
def _given_a_failure(point: Floats, all_up: Floats, rival: int) -> None:
    """Turn the mean and covariance of what some units add into the point of the states in which any of them fails."""
    mass = 1 - all_up[MASS]
    x, y = point[-1], point[-1] - point[MEANS + rival]
    point[MASS] = mass
    point[XX] = (point[XX] + x * x * (1 - 1 / mass)) / mass
    point[XY] = (point[XY] + x * y * (1 - 1 / mass)) / mass
    point[YY] = (point[YY] + y * y * (1 - 1 / mass)) / mass
    for column in range(MEANS, len(point)):
        point[column] = all_up[column] + point[column] / mass


@inner_kernel
def _add_unit(
    old: Floats,
    count: int,
    weight: Floats,
    k: int,
    states: tuple[tuple[float, float], ...],
    rival: int,
    faint: float,
    cells: Ints,
    new: Floats,
) -> int:
    """Fill `new` with the points after unit k, whose states are (MW lost, chance). Returns their count."""
    rule, most_mw, along = len(weight) - 1, states[1][0], len(cells) // _ACROSS
    x_slope, y_slope = weight[rule, k], weight[rule, k] - weight[rival, k]
    x_low = y_low = np.inf
    x_high = y_high = -np.inf
    for p in range(count):
        x, y = old[p, MEANS + rule], old[p, MEANS + rule] - old[p, MEANS + rival]
        x_low, x_high, y_low, y_high = min(x_low, x), max(x_high, x), min(y_low, y), max(y_high, y)
    y_low, y_high = y_low + min(y_slope * most_mw, 0.0), y_high + max(y_slope * most_mw, 0.0)
    x_scale, y_scale = along / (x_high + x_slope * most_mw - x_low + 0.01), _ACROSS / (y_high - y_low + 0.01)
    made = 0
    for lost_mw, chance in states:
        for p in range(count if chance > 0 else 0):
            x = old[p, MEANS + rule] + x_slope * lost_mw - x_low
            y = old[p, MEANS + rule] - old[p, MEANS + rival] + y_slope * lost_mw - y_low
            cell = min(int(x * x_scale), along - 1) * _ACROSS + min(int(y * y_scale), _ACROSS - 1)
            if made == 0:  # still no failure
                cell = len(cells) - 1
            if cells[cell] < 0:
                for column in range(new.shape[1]):
                    new[made, column] = 0.0
                cells[cell], new[made, MEANS] = made, cell  # rule 0 sheds nothing, so its column is free
                made += 1
            q, mass = cells[cell], old[p, MASS] * chance
            new[q, MASS] += mass
            new[q, XX] += mass * (old[p, XX] + x * x)
            new[q, XY] += mass * (old[p, XY] + x * y)
            new[q, YY] += mass * (old[p, YY] + y * y)
            for i in range(1, rule + 1):
                new[q, MEANS + i] += mass * (old[p, MEANS + i] + weight[i, k] * lost_mw)
    count = 0
    for q in range(made):
        cells[int(new[q, MEANS])], new[q, MEANS], mass = -1, 0.0, new[q, MASS]
        if mass > faint:
            for column in range(new.shape[1]):
                new[count, column] = new[q, column] * (1 / mass)
            x = new[count, MEANS + rule] - x_low
            y = new[count, MEANS + rule] - new[count, MEANS + rival] - y_low
            new[count, MASS] = mass
            new[count, XX] -= x * x
            new[count, XY] -= x * y
            new[count, YY] -= y * y
            count += 1
    return count


@inner_kernel
def _count_excess(point: Floats, slopes: Floats, tilt: float, exponent: float, added: Floats) -> None:
    """Add a point, taken as normal and with the tilt undone, to the (2, earlier rules) chances and MW."""
    rule = added.shape[1]
    x_spread = np.sqrt(max(point[XX], 0.0))
    y_along = point[XY] / x_spread if x_spread > 1e-3 else 0.0
    y_across = np.sqrt(max(point[YY] - y_along * y_along, 0.0))
    # Whole-MW units put lumps exactly at the load, where none is lost; a slight spread must not tip them over.
    least_mw = min(max(3 * x_spread, _TIE_MW), 0.5)
    for node in range(len(_NODES)):
        dx, dy = x_spread * _NODES[node, 0], y_along * _NODES[node, 0] + y_across * _NODES[node, 1]
        own_mw, leader, most_mw = point[MEANS + rule] + dx, 0, 0.0
        for i in range(1, rule):
            shed_mw = point[MEANS + i] + slopes[0, i] * dx + slopes[1, i] * dy
            if shed_mw > most_mw + _TIE_MW:
                leader, most_mw = i, shed_mw
        if own_mw > most_mw + _TIE_MW:
            chance = point[MASS] * _NODES[node, 2] * np.exp(exponent - tilt * own_mw)
            added[0, leader if most_mw > least_mw else 0] += chance * (own_mw > least_mw)
            added[1, leader] += chance * (own_mw - most_mw)
