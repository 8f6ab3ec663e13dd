"""Removing overloads in one state of the units, with the least load shed.

This is the paper's walk down a shedding table, with the lines that were unloaded before held at their limits
and not estimated. That makes it the dual simplex method with bound flipping. Variables are what each column
makes or sheds, then one for each row: the total, and the flow of each line that has been overloaded.
"""

# Counters start as np.int64, or numba would compile each callee once more for the literal.
# pyright: reportArgumentType=false

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import inner_kernel, kernel
from .island import Island

_TOLERANCE_MW = 1e-6
_MOST_STEPS = 1000  # stopping early leaves prices that understate the shedding, and never overstate it


class _Tableau(NamedTuple):
    """Each of the rows in use says: the sum of `rows` x `value` is 0, with a 1 at the row's basic variable."""

    rows: Floats  # (1 + lines, variables)
    basic: Ints  # (1 + lines,)
    line: Ints  # (1 + lines,) that each row's own variable measures
    cost: Floats  # (variables,) reduced
    value: Floats
    low: Floats
    high: Floats
    ratio: Floats  # (variables,) working space, as is the next
    entry: Ints


def shadow_prices(island: Island, available_mw: Floats) -> Floats:
    """(states, 1 + lines): the MW shed for each MW more of total load, and of each line's signed limit.

    `available_mw` is (states, units). Each state starts from the last, so like states should be neighbours.
    """
    lines, columns = island.factors.shape
    units, size = available_mw.shape[1], columns + 1 + lines
    rows, (basic, line) = np.empty((1 + lines, size)), np.zeros((2, 1 + lines), np.int64)
    cost, value, low, high, ratio = np.zeros((5, size))
    tableau = _Tableau(rows, basic, line, cost, value, low, high, ratio, np.empty(size, np.int64))
    rows[0, :columns], rows[0, columns:], basic[0] = -1, np.arange(1 + lines) == 0, columns
    # Slightly unequal costs break the ties between units, on which the method would stall.
    cost[:columns] = (np.arange(columns) >= units) + 1e-7 * (1 + np.arange(columns) * 0.618034 % 1)
    high[units:columns] = island.load_mw
    low[columns] = high[columns] = island.load_mw.sum()
    prices = np.zeros((len(available_mw), 1 + lines))
    _solve_states(tableau, *island[3:], available_mw, prices)
    return prices


@kernel
def _solve_states(
    tableau: _Tableau,
    factors: Floats,
    offset_mw: Floats,
    limit_mw: Floats,
    available_mw: Floats,
    prices: Floats,
) -> None:
    columns, used = factors.shape[1], np.int64(1)
    for state in range(len(available_mw)):
        for k in range(available_mw.shape[1]):
            tableau.high[k] = available_mw[state, k]
        for j in range(columns + used):
            tableau.value[j] = tableau.low[j] if tableau.cost[j] >= 0 else tableau.high[j]
        for row in range(used):
            tableau.value[tableau.basic[row]] = 0.0
        for row in range(used):
            tableau.value[tableau.basic[row]] = -_dot(tableau.rows[row], tableau.value, columns + used)
        for _ in range(_MOST_STEPS):
            worst, excess = np.int64(-1), _TOLERANCE_MW
            for row in range(used):
                j = tableau.basic[row]
                beyond = max(tableau.value[j] - tableau.high[j], tableau.low[j] - tableau.value[j])
                if beyond > excess:
                    worst, excess = row, beyond
            if worst >= 0:
                if not _unload(tableau, worst, used, columns + used):
                    break
            elif _watch_worst_line(tableau, factors, offset_mw, limit_mw, used):
                used += 1
            else:
                break
        prices[state, 0] = tableau.cost[columns]
        for row in range(1, used):
            prices[state, 1 + tableau.line[row]] = tableau.cost[columns + row]


@inner_kernel
def _dot(a: Floats, b: Floats, size: int) -> float:
    """In four strands, so that the additions overlap."""
    s0 = s1 = s2 = s3 = 0.0
    whole = np.uint64(size - size % 4)
    for j in range(np.uint64(0), whole, np.uint64(4)):
        s0 += a[j] * b[j]
        s1 += a[j + np.uint64(1)] * b[j + np.uint64(1)]
        s2 += a[j + np.uint64(2)] * b[j + np.uint64(2)]
        s3 += a[j + np.uint64(3)] * b[j + np.uint64(3)]
    for i in range(size - size % 4, size):
        s0 += a[i] * b[i]
    return s0 + s1 + s2 + s3


@inner_kernel
def _watch_worst_line(
    tableau: _Tableau, factors: Floats, offset_mw: Floats, limit_mw: Floats, used: int
) -> bool:
    """Give the most overloaded line a row, if there is one."""
    columns, worst, excess, worst_mw = factors.shape[1], np.int64(-1), 10 * _TOLERANCE_MW, 0.0
    for line in range(len(factors)):
        flow_mw = _dot(factors[line], tableau.value, columns)
        beyond = abs(flow_mw + offset_mw[line]) - max(limit_mw[line], abs(offset_mw[line]))
        if beyond > excess:
            worst, excess, worst_mw = line, beyond, flow_mw
    if worst < 0 or used > len(factors):
        return False
    new, own, limit = tableau.rows[used], columns + used, max(limit_mw[worst], abs(offset_mw[worst]))
    for j in range(len(new)):
        new[j] = -factors[worst, j] if j < columns else 0.0
    for row in range(used):
        _subtract(new, new[tableau.basic[row]], tableau.rows[row], own)
    new[own], tableau.basic[used], tableau.line[used], tableau.value[own] = 1.0, own, worst, worst_mw
    tableau.low[own], tableau.high[own] = -limit - offset_mw[worst], limit - offset_mw[worst]
    return True


@inner_kernel
def _subtract(target: Floats, times: float, source: Floats, size: int) -> None:
    if times != 0:
        for j in range(size):
            target[j] -= times * source[j]


@inner_kernel
def _unload(tableau: _Tableau, row: int, used: int, size: int) -> bool:
    """Bring a row's variable back to its bound, using up the cheapest moves first. False if none is left."""
    rows, basic, _, cost, value, low, high, ratio, entry = tableau
    leaving, pivot = basic[row], rows[row]
    bound = min(max(value[leaving], low[leaving]), high[leaving])
    sign, count = (1.0 if value[leaving] > bound else -1.0), np.int64(0)
    for j in range(size):
        helps = sign * pivot[j] * (1.0 if value[j] == low[j] else -1.0)
        if helps > 1e-7 and j != leaving and high[j] > low[j]:
            ratio[count], entry[count] = abs(cost[j]) / helps, j
            count += 1
    for place in range(count // 2 - 1, -1, -1):
        _sift(ratio, entry, place, count)
    while count:
        j, needed = entry[0], (value[leaving] - bound) / pivot[entry[0]]
        enough = abs(needed) <= high[j] - low[j] + 1e-9
        moved_to = value[j] + needed if enough else high[j] if value[j] == low[j] else low[j]
        for other in range(used):
            value[basic[other]] -= rows[other, j] * (moved_to - value[j])
        value[j] = moved_to
        if enough:
            value[leaving], basic[row], scale = bound, j, 1 / pivot[j]
            for i in range(size):
                pivot[i] *= scale
            pivot[j] = 1.0
            for other in range(used):
                if other != row:
                    _subtract(rows[other], rows[other, j], pivot, size)
            _subtract(cost, cost[j], pivot, size)
            return True
        count -= 1
        ratio[0], entry[0] = ratio[count], entry[count]
        _sift(ratio, entry, np.int64(0), count)
    return False


@inner_kernel
def _sift(ratio: Floats, entry: Ints, place: int, count: int) -> None:
    """Restore a heap of the least ratio first: the shedding table, sorted only as far as it is used."""
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and ratio[child + 1] < ratio[child]:
            child += 1
        if ratio[place] <= ratio[child]:
            return
        ratio[place], ratio[child] = ratio[child], ratio[place]
        entry[place], entry[child] = entry[child], entry[place]
        place = child
