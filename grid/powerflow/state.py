"""What the solvers iterate on, and the arrays that they work in. Per unit, buses in solver order."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import kernel
from .equations import Equations
from .pattern import Pattern


class SolverState(NamedTuple):
    voltage: Complexes  # (n,) 0 at a bus with no supply
    at_limit: Ints  # (n,) int8: 1 at Qmax, -1 at Qmin, else 0
    imbalance: Floats  # (islands,) generation beyond the schedule


class NewtonWorkspace(NamedTuple):
    """What `mismatch` and `linearise` leave behind."""

    free: Floats  # (n, 2) 1 where the angle, the voltage, is an unknown of the block LU
    power: Complexes  # (n,) calculated injections into the network
    reactive: Floats  # (n,) what the bus's regulators must give
    sharing: Floats  # (members, 4) as `share_reactive` fills it
    residual: Floats  # (n, 2) scheduled - calculated, 0 where there is no equation
    pickup: Floats  # (gens,)
    weight: Floats  # (n,) each bus's share of a change in the imbalance
    blocks: Floats
    border: Floats  # (slots, 2) the P rows of the reference buses
    response: Floats  # (n, 2) the block LU's answer to `weight`
    pivot: Floats  # (islands,) the Schur complement of the border


@kernel
def new_workspace(pattern: Pattern, equations: Equations) -> NewtonWorkspace:
    n = len(equations.island)
    return NewtonWorkspace(
        np.empty((n, 2)),
        np.empty(n, np.complex128),
        np.empty(n),
        np.zeros((len(equations.control.member), 4)),
        np.empty((n, 2)),
        np.empty(len(equations.gen_bus)),
        np.empty(n),
        np.empty((n + 2 * len(pattern.l_row), 4)),
        np.empty((len(pattern.y_column), 2)),
        np.empty((n, 2)),
        np.empty(len(equations.reference)),
    )
