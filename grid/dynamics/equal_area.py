"""Rough clearing times for many lines with no simulation, to decide which are worth simulating.

The machines that a fault accelerates most are taken as one rigid group and the rest as another, and the
equal-area criterion is applied to the angle between the two.
"""

import numpy as np

from ..arrays import Complexes, Floats, Ints
from .classical import ClassicalModel

_LINES_AT_ONCE = 256
_GROUP_CUTS = (0.7, 0.35, 0.15)  # of the greatest acceleration
_ADVANCES = np.linspace(0, np.pi, 49)[:, None]  # of the group, from where it stands


def estimated_clearing_s(model: ClassicalModel, lines: Ints) -> Floats:
    """(lines,) for a three-phase fault at the worse end."""
    parts = (
        _estimated(model, lines[at : at + _LINES_AT_ONCE]) for at in range(0, len(lines), _LINES_AT_ONCE)
    )
    return np.concatenate([np.empty(0), *parts])


def _estimated(model: ClassicalModel, lines: Ints) -> Floats:
    """A fault at bus b takes z_b z_b^T / Z_bb from Z. Opening the line adds d d^T / (series - Z_across) to it."""
    rotors, flow, count = model.rotors, model.flow, len(model.terminals)
    ends = np.array([flow.pattern.branch_from[lines], flow.pattern.branch_to[lines]], np.int64)
    buses, columns = np.unique(ends, return_inverse=True)
    z, _ = model.impedances(np.concatenate([model.terminals, buses]))
    near, far = count + columns.reshape(2, -1)
    series = flow.network.branches.r[lines] + 1j * flow.network.branches.x[lines]
    spare = series - (z[near, near] + z[far, far] - z[near, far] - z[far, near])
    rows = z[rotors.terminal]
    among, drive = rows[:, rotors.terminal], model.drive[:, None]
    times = []
    with np.errstate(all="ignore"):
        opening = rows[:, near] - rows[:, far], 1 / spare
        # A lost tie can part a whole region from the rest, whichever machines the fault is near.
        pushed = _sudden_acceleration(model, drive, *opening)
        region = pushed > rotors.inertia @ pushed / rotors.inertia.sum()
        for end in (near, far):
            fault = rows[:, end], -1 / z[end, end]
            lead = _sudden_acceleration(model, drive, *fault)
            lead -= lead.min(axis=0)
            for group in (region, *(lead > cut * lead.max(axis=0) for cut in _GROUP_CUTS)):
                times.append(_equal_area_s(*_accelerations(model, among, drive, group, (fault, opening))))
    return np.min(times, axis=0)


def _sudden_acceleration(model: ClassicalModel, drive: Complexes, u: Complexes, c: Complexes) -> Floats:
    """(machines, lines) at the instant when Z changes by c u u^T."""
    return -(drive * np.conj(u * c * (drive * u).sum(axis=0))).real / model.rotors.inertia[:, None]


def _accelerations(
    model: ClassicalModel,
    among: Complexes,
    drive: Complexes,
    group: np.ndarray,
    changes: tuple[tuple[Complexes, Complexes], ...],
) -> list[Floats]:
    """(advances, lines) of the group against the rest, after each change (u, c) of Z by c u u^T."""
    sides = group, ~group
    drives = [drive * side for side in sides]
    voltages = [among @ each for each in drives]
    found = []
    for u, c in changes:
        total = np.zeros((len(_ADVANCES), group.shape[1]))
        for own, sign in (0, 1), (1, -1):
            within, across = (
                (drives[own] * (voltages[other] + u * c * (drives[other] * u).sum(axis=0)).conj()).sum(axis=0)
                for other in (own, 1 - own)
            )
            electrical = (within + across * np.exp(1j * sign * _ADVANCES)).real
            total += (
                sign * (model.rotors.power @ sides[own] - electrical) / (model.rotors.inertia @ sides[own])
            )
        found.append(total)
    return found


def _equal_area_s(during: Floats, after: Floats) -> Floats:
    """The time to reach the first advance at which the area gained exceeds what is left to brake it."""
    step = float(_ADVANCES[1, 0])
    gained, later = (np.cumsum(each[:-1] + each[1:], axis=0) * step / 2 for each in (during, after))
    braking = later - np.minimum.accumulate(later[::-1], axis=0)[::-1]
    reached = np.minimum.accumulate(gained, axis=0) > 0
    lost = reached & (gained > braking)
    first, line = lost.argmax(axis=0), np.arange(lost.shape[1])
    seconds = np.where(lost.any(axis=0), (first + 0.5) * step * np.sqrt(2 / gained[first, line]), np.inf)
    return np.where((later > 0).all(axis=0), 0.0, seconds)  # the opening alone drives it all the way
