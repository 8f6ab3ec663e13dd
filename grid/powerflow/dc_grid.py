"""The DC power flow on the block LU: for starting Newton's method, unsolved outages and screening pairs.

`dc.DcModel` is the same model for Python code. This one takes microseconds to set up, and kernels can use it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..model.network import Network
from .distributed_slack import share_imbalance
from .equations import Equations
from .hvdc import DROOP
from .laplacian import solve_laplacian
from .pattern import Pattern


class DcGrid(NamedTuple):
    """Per unit and radians, buses in solver order."""

    pattern: Pattern
    susceptance: Floats  # (branches,) 0 unless live
    blocks: Floats  # as `solve_laplacian` returns them
    free: Floats  # (n,) 0 at reference buses and those with no supply
    angle: Floats  # (n,) from the island's reference bus
    flow: Floats  # (branches,)


def dc_grid(network: Network, pattern: Pattern, equations: Equations) -> DcGrid:
    branches = network.branches
    reactance = np.where(branches.x != 0, branches.x, branches.r) * branches.tap
    consumed = network.buses.shunt_mw[pattern.order] / network.base_mva
    return solve_dc(pattern, equations, reactance, np.radians(branches.shift_degrees), consumed)


def solve_dc(
    pattern: Pattern, equations: Equations, reactance: Floats, shift: Floats, consumed: Floats
) -> DcGrid:
    """`consumed` is (n,) what each bus takes besides its load. A DC line in AC emulation acts as a branch."""
    island, links, n = equations.island, equations.dc_links.emulating(equations.island), len(equations.island)
    injection = np.where(island >= 0, equations.injection.real - consumed, 0.0)
    pickup = np.zeros(len(equations.gen_bus))
    share_imbalance(equations, -np.bincount(island + 1, injection)[1:].astype(float), pickup, np.zeros(n))
    injection += np.bincount(equations.gen_bus, pickup, n)
    free = (island >= 0).astype(np.float64)
    free[equations.reference] = 0
    susceptance = equations.branch_live / reactance
    ends = np.concatenate([[pattern.branch_from, pattern.branch_to], links.bus.T], axis=1)
    weight = np.concatenate([susceptance, links.figures[:, DROOP]])
    offset = np.concatenate([shift, np.zeros(len(links.row))])
    angle, blocks = solve_laplacian(
        pattern, np.ascontiguousarray(ends), weight, offset, injection, free, np.zeros(n)
    )
    flow = susceptance * (angle[pattern.branch_from] - angle[pattern.branch_to] - shift)
    return DcGrid(pattern, susceptance, blocks, free, angle, flow)
