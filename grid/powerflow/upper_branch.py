"""Telling the true solution of a power flow from the false ones.

The equations have many solutions. The true one lies on the upper branch of every P-V curve: it is reached from no
load without the Jacobian becoming singular. So each pivot of the Jacobian has the sign that it has with no load,
which is positive unless a series capacitor makes it otherwise. How low a voltage is says nothing either way.
"""

import numpy as np

from ..arrays import Flags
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
    """From the factors in `work`. LOWER if an island's determinant has changed sign.

    An even number of changes is DOUBTFUL: two places may have collapsed, or one pivot may have passed its sign to
    the next, as a series resonance, a remote control or a distributed slack can make it.
    """
    changed, any_changed = _unusual_pivots(equations, work)
    if not any_changed:
        return UPPER
    series_capacitors = (network.branches.x[equations.branch_live] < 0).any()
    if not (series_capacitors or len(equations.control.member) or equations.distributed_slack):
        return LOWER
    if series_capacitors:
        changed ^= _unusual_pivots(equations, _unloaded_factors(network, pattern, equations, state, work))[0]
    changes = np.bincount(equations.island[changed] + 1, minlength=1)
    return LOWER if (changes % 2).any() else DOUBTFUL if changes.any() else UPPER


@kernel
def _unusual_pivots(equations: Equations, work: NewtonWorkspace) -> tuple[Flags, bool]:
    """(n,) where a bus's block has a negative determinant, and whether any has.

    An island's imbalance counts at its reference bus. Its pivot is usually negative.
    """
    unusual, any_unusual = np.empty(len(work.free), np.bool_), False
    for i in range(len(unusual)):
        unusual[i] = work.blocks[i, 0] * work.blocks[i, 3] < work.blocks[i, 1] * work.blocks[i, 2]
        any_unusual |= unusual[i]
    for k in range(len(work.pivot)):
        unusual[equations.reference[k]] ^= work.pivot[k] > 0
        any_unusual |= work.pivot[k] > 0
    return unusual, any_unusual


def _unloaded_factors(
    network: Network, pattern: Pattern, equations: Equations, state: SolverState, work: NewtonWorkspace
) -> NewtonWorkspace:
    """Of the bare series impedances at 1 pu, with the same buses holding their voltages."""
    series = equations.branch_live / (network.branches.r + 1j * network.branches.x)
    slots, values = pattern.branch_slots.ravel(), np.outer(series, [1, -1, -1, 1]).ravel()
    y = np.bincount(slots, values.real, len(equations.y)) + 1j * np.bincount(
        slots, values.imag, len(equations.y)
    )
    fresh = {
        name: np.zeros_like(getattr(work, name))
        for name in ("power", "blocks", "border", "response", "pivot")
    }
    unloaded = work._replace(**fresh)
    linearise(
        pattern, equations._replace(y=y), state._replace(voltage=(equations.island >= 0) + 0j), unloaded
    )
    return unloaded
