"""Telling the true solution of a power flow from the false ones.

The equations have many solutions. The true one lies on the upper branch of every P-V curve: it is reached from no
load without the Jacobian becoming singular. So each pivot of the Jacobian has the sign that it has with no load,
which is positive unless a series capacitor makes it otherwise. How low a voltage is says nothing either way.
"""

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..kernel import kernel
from ..model.network import Network
from .equations import Equations
from .linear import linearise
from .pattern import Pattern
from .state import NewtonWorkspace, SolverState

UPPER, DOUBTFUL, LOWER = range(3)


def branch_of_solution(
    network: Network, pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace
) -> int:
    """Of a solution for which `has_usual_pivots` is false. LOWER if an island's determinant has changed sign.

    An even number of changes is DOUBTFUL: two places may have collapsed, or one pivot may have passed its sign to
    the next, as a series resonance, a remote control or a distributed slack can make it.
    """
    changed = unusual_pivots(equations, work)
    series_capacitors = ((network.branches.x < 0) & equations.branch_live).any()
    if not (series_capacitors or len(equations.control.member) or equations.distributed_slack):
        return LOWER
    if series_capacitors:
        changed ^= unusual_pivots(equations, _unloaded_factors(network, pattern, equations, state, work))
    changes = np.bincount(equations.island[changed] + 1, minlength=1)
    return LOWER if (changes % 2).any() else DOUBTFUL if changes.any() else UPPER


@kernel
def unusual_pivots(equations: Equations, work: NewtonWorkspace) -> Flags:
    """(n,) where a bus's block has a negative determinant.

    An island's imbalance counts at its reference bus. Its pivot is usually negative.
    """
    unusual = np.empty(len(work.free), np.bool_)
    for i in range(len(unusual)):
        unusual[i] = work.blocks[i, 0] * work.blocks[i, 3] < work.blocks[i, 1] * work.blocks[i, 2]
    for k in range(len(work.pivot)):
        unusual[equations.reference[k]] ^= work.pivot[k] > 0
    return unusual


@kernel
def has_usual_pivots(equations: Equations, work: NewtonWorkspace) -> bool:
    """The quick test, which nearly every true solution passes."""
    unusual, usual = unusual_pivots(equations, work), True
    for i in range(len(unusual)):
        usual &= not unusual[i]
    for k in range(len(work.pivot)):
        usual &= not work.pivot[k] > 0
    return usual


def _unloaded_factors(
    network: Network, pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace
) -> NewtonWorkspace:
    """Of the bare series impedances at 1 pu, with the same buses holding their voltages."""
    y = _series_admittances(pattern, equations.branch_live, network.branches.r, network.branches.x)
    fresh = {name: np.empty_like(getattr(work, name)) for name in ("blocks", "border", "response", "pivot")}
    unloaded = work._replace(power=np.zeros_like(work.power), **fresh)
    level = state._replace(voltage=(equations.island >= 0).astype(np.complex128))
    linearise(pattern, equations._replace(y=y), level, unloaded)
    return unloaded


@kernel
def _series_admittances(pattern: Pattern, live: Flags, r: Floats, x: Floats) -> Complexes:
    y = np.zeros(len(pattern.y_column), np.complex128)
    for k in range(len(live)):
        series = complex(r[k], -x[k]) * (live[k] / (r[k] * r[k] + x[k] * x[k]))
        for corner in range(4):
            y[pattern.branch_slots[k, corner]] += -series if 0 < corner < 3 else series
    return y
