"""A line's flow over all states of the units, and how much load its limit threatens."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernel import inner_kernel, kernel
from .fleet import Fleet, tilt_toward
from .island import Island, most_lost_mw
from .outage_table import convolve

DIRECTIONS = (1.0, -1.0)
_STEPS = 400
_MARGINALS = 20  # at most so many values of t are tried for a line


class Exposure(NamedTuple):
    """Each is (lines, 2), by direction. The tilts make likely what is rare: see `tilt_toward`."""

    overload_bound: Floats  # Chernoff's, on the probability of an overload at full capacity
    overload_tilt: Floats
    marginal_factor: Floats  # of the unit that is turned down last, in the likeliest way to shed load
    shedding_tilt: Floats
    shed_mw: Floats  # a generous estimate of the expected shedding, for ranking and screening


def flow_exceedance(island: Island, line: int, direction: float, flows_mw: Floats) -> Floats:
    """Equation 8: the probability that the flow at full capacity, in one direction, is above each value."""
    fleet = island.fleet
    factor = direction * island.factors[line, : len(fleet.capacity_mw)]
    top_mw = direction * island.offset_mw[line] + factor @ fleet.capacity_mw
    shift_mw = -factor * most_lost_mw(fleet)
    rate = fleet.outage_rate + fleet.derated_rate
    extents = []
    for shifts, wanted_mw in ((shift_mw, flows_mw.max() - top_mw), (-shift_mw, top_mw - flows_mw.min())):
        shifts = shifts.clip(0)
        usual_mw = rate @ shifts + 6 * np.sqrt(rate @ shifts**2) + 2 * shifts.max(initial=0)
        extents.append(min(shifts.sum(), max(wanted_mw, 0) + usual_mw))
    step_mw = sum(extents) / _STEPS
    if step_mw < 1e-9:
        return (top_mw > flows_mw).astype(float)
    below, above = (int(extent / step_mw) + 4 for extent in extents[::-1])
    start = np.concatenate([np.ones(below), [0.5], np.zeros(above)])
    down, derated = (-factor * mw / step_mw for mw in (fleet.capacity_mw, fleet.derated_mw))
    beyond = convolve(start, down, fleet.outage_rate, derated, fleet.derated_rate)
    # Interpolation rings beside a lump of probability, and smears past the highest flow that there can be.
    exceeds = np.interp((flows_mw - top_mw) / step_mw + below, np.arange(len(beyond)), beyond, 1, 0).clip(
        0, 1
    )
    return np.where(flows_mw < top_mw + shift_mw.clip(0).sum(), exceeds, 0.0)


def exposure(island: Island, least_mw: float = 0.0) -> Exposure:
    """Lines that plainly shed less than `least_mw` are left at no shedding."""
    found = np.zeros((5, len(island.limit_mw), 2))
    work = np.empty((3, len(island.fleet.capacity_mw)))
    _expose(island.fleet, island.load_mw.sum(), *island[3:], least_mw, work, found)
    return Exposure(*found)


@kernel
def _expose(
    fleet: Fleet,
    load_mw: float,
    factors: Floats,
    offset_mw: Floats,
    limit_mw: Floats,
    least_mw: float,
    work: Floats,
    found: Floats,
) -> None:
    """Fill `found` (5, lines, 2) with the members of `Exposure`.

    With factors h and available capacities a, a line of limit R leaves load L unserved exactly when, for
    some t, the sum of a max(t - h, 0) is below t L - R: that is, when turning down every unit whose factor
    is above t does not unload it.
    """
    units = len(fleet.capacity_mw)
    factor, weight = work[0], work[1]
    for line in range(len(limit_mw)):
        for side in range(2):
            sign = 1.0 - 2 * side
            room = max(limit_mw[line], abs(offset_mw[line])) - sign * offset_mw[line]
            top = 0.0
            for k in range(units):
                factor[k] = sign * factors[line, k]
                weight[k] = -factor[k]
                top += factor[k] * fleet.capacity_mw[k]
            tilt, overloads, _ = tilt_toward(fleet, weight, room - top)
            found[0, line, side], found[1, line, side] = overloads, tilt
            if overloads < 1e-12 or overloads * load_mw < least_mw:
                continue
            marginal = _likeliest_marginal(fleet, factor, load_mw, room)
            spare = room - marginal * load_mw
            for k in range(units):
                weight[k] = max(marginal - factor[k], 0.0)
                spare += weight[k] * fleet.capacity_mw[k]
            tilt, sheds, overload_mw = tilt_toward(fleet, weight, spare)
            if marginal > 0 and sheds >= 1e-12:
                lowest = 0.0
                for column in range(units, factors.shape[1]):
                    lowest = min(lowest, sign * factors[line, column])
                found[2, line, side], found[3, line, side] = marginal, tilt
                found[4, line, side] = min(sheds, overloads) * overload_mw / (marginal - lowest / 2)


@inner_kernel
def _likeliest_marginal(fleet: Fleet, factor: Floats, load_mw: float, room: float) -> float:
    """The t of `_expose` with the fewest standard deviations to spare; 0 if no t can shed load."""
    best, least, tried, stride = 0.0, np.inf, np.inf, 0.0
    while True:
        marginal = 0.0
        for h in factor:
            if marginal < h < tried - stride:
                marginal = h
        if marginal * load_mw <= room or marginal == 0:
            return best
        spare, variance, reach = room - marginal * load_mw, 1e-12, 0.0
        for k in range(len(factor)):
            weight = max(marginal - factor[k], 0.0)
            whole, part = weight * fleet.capacity_mw[k], weight * fleet.derated_mw[k]
            lost = fleet.outage_rate[k] * whole + fleet.derated_rate[k] * part
            spare += whole - lost
            variance += (
                fleet.outage_rate[k] * whole * whole + fleet.derated_rate[k] * part * part - lost * lost
            )
            reach += (whole if fleet.outage_rate[k] > 0 else part) - lost
        if spare < reach and spare / np.sqrt(variance) < least:
            best, least = marginal, spare / np.sqrt(variance)
        tried, stride = marginal, stride or max(marginal - room / load_mw, 1e-9) / _MARGINALS
