"""Faults on one branch: how long they may last, where they are unstable, and which machines slip."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from .classical import ClassicalModel
from .swing import WINDOW_S, Circuit, swing

_ENDS_FIRST = (0.0, 1.0, 0.5, 0.25, 0.75)  # where a branch is sampled; the last two only if one before fails
_POSITION_TOLERANCE = 1 / 128
_CLEARING_STRIDE_S = 0.05
_CLEARING_TOLERANCE_S = 2e-4
_NO_TRACE = np.empty((0, 0))


class Stretch(NamedTuple):
    """An unstable part of a branch, in fractions of its length from the from end."""

    start: float
    end: float
    worst: float  # a position that was seen to be unstable, an end of the branch if it holds one


class Trace(NamedTuple):
    seconds: Floats
    radians: Floats  # (machines, times) from the bulk of each one's island
    slipping: Flags


def fault_reactances(x0_over_x2: float) -> tuple[float, float, float]:
    """The shunts that stand for three-phase, two-phase-to-ground and single-phase faults, over X2."""
    return 0.0, x0_over_x2 / (1 + x0_over_x2), 1 + x0_over_x2


class BranchFaults:
    """A fault lies at a `position` from the from end, has a `reactance` over X2, and ends when the branch opens."""

    def __init__(self, model: ClassicalModel, branch: int) -> None:
        self.model = model
        branches = model.flow.network.branches
        buses = np.concatenate([model.terminals, model.end_buses(branch)])
        opened, island = model.impedances(buses, branch)
        self._circuit = Circuit(
            closed=model.impedances(buses)[0],
            opened=opened,
            series=complex(branches.r[branch], branches.x[branch]),
            charging=float(branches.b[branch]),
            ratio=complex(np.exp(-1j * math.radians(branches.shift_degrees[branch])) / branches.tap[branch]),
            island=island,
        )

    def unstable(self, position: float, reactance: float, clearing_s: float) -> bool:
        return swing(self.model.rotors, self._circuit, position, reactance, clearing_s, _NO_TRACE)

    def unstable_anywhere(self, reactance: float, clearing_s: float) -> bool:
        return any(self.unstable(position, reactance, clearing_s) for position in _ENDS_FIRST[:3])

    def critical_clearing_s(self, position: float, longest_s: float) -> float:
        """Of a three-phase fault: 0 if opening the branch is itself unstable, infinite if the longest is stable."""

        def unstable(clearing_s: float) -> bool:
            return self.unstable(position, 0.0, clearing_s)

        if unstable(0.0):
            return 0.0
        # Upward in strides, since a later swing can be lost at one clearing time and held at a longer one.
        for stride in range(math.ceil(longest_s / _CLEARING_STRIDE_S)):
            stable_s, unstable_s = (
                stride * _CLEARING_STRIDE_S,
                min((stride + 1) * _CLEARING_STRIDE_S, longest_s),
            )
            if unstable(unstable_s):
                return _boundary(unstable, stable_s, unstable_s, _CLEARING_TOLERANCE_S)
        return math.inf

    def unstable_stretches(self, reactances: Sequence[float], clearing_s: float) -> list[list[Stretch]]:
        """For each fault, the severest first, the parts of the branch where it is unstable."""
        stretches = []
        suspects = _ENDS_FIRST
        for reactance in reactances:

            def unstable(position: float, reactance: float = reactance) -> bool:
                return self.unstable(position, reactance, clearing_s)

            # A milder fault is stable wherever the one before it is.
            first = tuple(filter(unstable, suspects[:3]))
            suspects = first and first + tuple(filter(unstable, suspects[3:]))
            edges = [0.0] if 0.0 in suspects else []
            for near, far in pairwise(sorted(_ENDS_FIRST)):
                if (near in suspects) != (far in suspects):
                    good, bad = (far, near) if near in suspects else (near, far)
                    edges.append(_boundary(unstable, good, bad, _POSITION_TOLERANCE))
            edges += [1.0] if 1.0 in suspects else []
            stretches.append(
                [
                    Stretch(start, end, next(position for position in suspects if start <= position <= end))
                    for start, end in zip(edges[::2], edges[1::2], strict=True)
                ]
            )
        return stretches

    def trace(self, position: float, reactance: float, clearing_s: float) -> Trace:
        """An island's bulk is the machine with half of its inertia on either side when the run ends."""
        rotors, island = self.model.rotors, self._circuit.island
        rows = np.full((math.ceil(WINDOW_S / rotors.step_s) + 3, len(island) + 1), np.nan)
        rows[0, :-1], rows[0, -1] = rotors.angle, 0.0
        swing(rotors, self._circuit, position, reactance, clearing_s, rows[1:])
        rows = rows[~np.isnan(rows[:, -1])].T
        seconds, radians = rows[-1], rows[:-1]
        slipping = np.zeros(len(island), np.bool_)
        for each in set(island.tolist()):
            members = np.flatnonzero(island == each)
            members = members[np.argsort(radians[members, -1], kind="stable")]
            inertia = rotors.inertia[members].cumsum()
            own = radians[members] - radians[members[inertia.searchsorted(inertia[-1] / 2)]]
            radians[members] = own
            if np.ptp(own, axis=0).max() > np.pi:
                furthest = np.abs(own).max(axis=1)
                # Two groups can be 180 degrees apart while neither is that far from the bulk between them.
                slipping[members] = furthest > min(np.pi, 0.9 * furthest.max())
        return Trace(seconds, radians, slipping)


def _boundary(unstable: Callable[[float], bool], good: float, bad: float, tolerance: float) -> float:
    while abs(bad - good) > tolerance:
        middle = (good + bad) / 2
        good, bad = (good, middle) if unstable(middle) else (middle, bad)
    return (good + bad) / 2
