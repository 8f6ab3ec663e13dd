"""The capacity outage table, by exact convolution and by the piecewise-quadratic one."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..kernel import kernel
from .fleet import Fleet

TIE_MW = 1e-6  # capacity this close to the load meets it
_FLOOR = 1e-60  # a tail below this is dropped: it costs time and, at last, slow subnormal arithmetic
_MOST_EXACT_WORK = 2e7  # table entries x units
_QUADRATIC_STEPS = 8192


@dataclass(frozen=True, eq=False)
class ExactTable:
    """Equation 2. `beyond[i]` is the probability that more than i steps of capacity are out."""

    capacity_mw: float
    step_mw: float
    beyond: Floats

    def shortfall(self, load_mw: Floats) -> tuple[Floats, Floats]:
        """The probability that capacity is below each load, and the MW by which it is expected to be."""
        reserve_mw = self.capacity_mw - load_mw
        step = np.clip(np.floor((reserve_mw + TIE_MW) / self.step_mw), -1, len(self.beyond) - 1).astype(int)
        lolp = np.append(1.0, self.beyond)[step + 1]
        later = np.append(np.cumsum(self.beyond[::-1])[::-1], 0.0)[step + 1]
        return lolp, later * self.step_mw + lolp * ((step + 1) * self.step_mw - reserve_mw)


@dataclass(frozen=True, eq=False)
class QuadraticTable:
    """Equations 3 to 6. `beyond[j]` is the smoothed probability that more than j steps are out."""

    capacity_mw: float
    step_mw: float
    beyond: Floats
    all_up: float  # the probability of no outage, which smoothing would spread over the first steps
    mean_out_mw: float

    def shortfall(self, load_mw: Floats) -> tuple[Floats, Floats]:
        """As for `ExactTable`."""
        reserve_mw = self.capacity_mw - load_mw
        table = np.append(self.beyond, np.zeros(3))
        steps = np.clip(reserve_mw / self.step_mw, 0, len(self.beyond))
        j = steps.astype(int)
        r, here, next_, after = steps - j, table[j], table[j + 1], table[j + 2]
        lolp = (r - 1) * (r - 2) / 2 * here + r * (2 - r) * next_ + r * (r - 1) / 2 * after
        eue = self.step_mw * (
            np.cumsum(table[::-1])[::-1][j]
            + (-(r**3) / 6 + 3 * r**2 / 4 - r - 7 / 12) * here
            + (r**3 / 3 - r**2 + 1 / 12) * next_
            + (-(r**3) / 6 + r**2 / 4) * after
        )
        lolp = np.where(j < 2, 1 - self.all_up * (reserve_mw >= -TIE_MW), np.clip(lolp, 0, 1 - self.all_up))
        return lolp, np.where(j < 2, self.mean_out_mw - lolp * reserve_mw, eue).clip(0)


def outage_table(fleet: Fleet) -> ExactTable | QuadraticTable:
    """The exact table where the units' sizes have a common step that keeps it small, else the other."""
    sizes = np.concatenate(
        [fleet.capacity_mw[fleet.outage_rate > 0], fleet.derated_mw[fleet.derated_rate > 0]]
    )
    kilowatts = np.round(sizes * 1000)
    step_mw = float(np.gcd.reduce(kilowatts.astype(np.int64))) / 1000 or 1.0
    whole = np.abs(kilowatts - sizes * 1000).max(initial=0) < 1e-6
    if whole and sizes.sum() / step_mw * max(len(sizes), 100) <= _MOST_EXACT_WORK:
        return exact_table(fleet, step_mw)
    return quadratic_table(fleet, float(sizes.sum()) / _QUADRATIC_STEPS)


def exact_table(fleet: Fleet, step_mw: float) -> ExactTable:
    """Sizes are rounded to the step."""
    down, derated = (np.round(mw / step_mw) for mw in (fleet.capacity_mw, fleet.derated_mw))
    start = np.zeros(_length(fleet, step_mw))
    beyond = convolve(start, down, fleet.outage_rate, derated, fleet.derated_rate)
    return ExactTable(float(fleet.capacity_mw.sum()), step_mw, beyond)


def quadratic_table(fleet: Fleet, step_mw: float) -> QuadraticTable:
    start = np.zeros(_length(fleet, step_mw))
    start[0] = 0.5
    capacity_mw, outage_rate, derated_mw, derated_rate = fleet
    beyond = convolve(start, capacity_mw / step_mw, outage_rate, derated_mw / step_mw, derated_rate)
    all_up = float(np.prod(1 - outage_rate - derated_rate))
    mean_out_mw = float(capacity_mw @ outage_rate + derated_mw @ derated_rate)
    return QuadraticTable(float(capacity_mw.sum()), step_mw, beyond, all_up, mean_out_mw)


def _length(fleet: Fleet, step_mw: float) -> int:
    failing = fleet.capacity_mw[fleet.outage_rate + fleet.derated_rate > 0]
    return int(np.ceil(failing / step_mw).sum()) + 2


@kernel
def convolve(start: Floats, down: Floats, down_rate: Floats, derated: Floats, derated_rate: Floats) -> Floats:
    """Equation 4: F(x) <- up F(x) + down_rate F(x - down) + derated_rate F(x - derated), for each unit.

    F is `start` at first, 1 to its left and 0 to its right. Shifts are in steps, of either sign. A fraction
    of a step is interpolated by a parabola; with whole steps this is equation 2.
    """
    size = len(start)
    old, new = np.zeros(3 * size + 4), np.zeros(3 * size + 4)  # padded, so that no shift needs a test
    first, used = size + 2, 0
    for j in range(first):
        old[j] = new[j] = 1.0
    for j in range(size):
        old[first + j] = start[j]
        used = j + 1 if start[j] != 0 else used
    for k in range(len(down)):
        if down_rate[k] + derated_rate[k] == 0:
            continue
        reach = min(size, used + int(min(max(down[k], derated[k], 0.0), size)) + 2)
        up, source, target = 1 - down_rate[k] - derated_rate[k], old[first:], new[first:]
        for j in range(reach):
            target[j] = up * source[j]
        for shift, rate in ((down[k], down_rate[k]), (derated[k], derated_rate[k])):
            if rate > 0:
                whole = int(min(max(shift, -size), size))
                r = min(max(shift, -size), size) - whole
                c0, c1, c2 = rate * r * (r + 1) / 2, rate * (1 - r * r), rate * r * (r - 1) / 2
                left, middle, right = old[first - whole - 1 :], old[first - whole :], old[first - whole + 1 :]
                for j in range(reach):
                    target[j] += c0 * left[j] + c1 * middle[j] + c2 * right[j]
        used = reach
        while used > 0 and abs(target[used - 1]) < _FLOOR:
            used -= 1
            target[used] = source[used] = 0.0
        old, new = new, old
    return old[first : first + min(used + 1, size)].copy()
