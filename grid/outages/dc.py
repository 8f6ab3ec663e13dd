"""The DC power flow on the block LU, for outages that have no AC solution and for screening pairs.

`powerflow.dc.DcModel` is the same model for Python code. This one takes microseconds to set up, and kernels can use it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernel import kernel
from ..model.network import Network
from ..powerflow.block_lu import factor, solve
from ..powerflow.distributed_slack import share_imbalance
from ..powerflow.equations import Equations
from ..powerflow.pattern import Pattern


class DcGrid(NamedTuple):
    """Per unit. Each block is a multiple of the identity, so one solve serves two sets of injections."""

    pattern: Pattern
    susceptance: Floats  # (branches,) 0 unless live
    blocks: Floats
    free: Floats  # (n,) 0 at reference buses and those with no supply
    flow: Floats  # (branches,) with the balance rule applied


def dc_grid(network: Network, pattern: Pattern, equations: Equations) -> DcGrid:
    branches = network.branches
    susceptance = equations.branch_live / (np.where(branches.x != 0, branches.x, branches.r) * branches.tap)
    consumed = network.buses.shunt_mw[pattern.order] / network.base_mva
    shift = np.radians(branches.shift_degrees)
    return DcGrid(pattern, susceptance, *_solved(pattern, equations, susceptance, shift, consumed))


@kernel
def _solved(
    pattern: Pattern, equations: Equations, susceptance: Floats, shift: Floats, consumed: Floats
) -> tuple[Floats, Floats, Floats]:
    n, island = len(equations.island), equations.island
    free, angle = np.zeros(n), np.zeros((n, 2))
    blocks, imbalance = np.zeros((n + 2 * len(pattern.l_row), 4)), np.zeros(len(equations.reference))
    for i in range(n):
        if island[i] >= 0:
            angle[i, 0] = equations.injection[i].real - consumed[i]
            imbalance[island[i]] -= angle[i, 0]
            free[i] = equations.reference[island[i]] != i
        blocks[i, 0] = blocks[i, 3] = 1 - free[i]
    pickup = np.zeros(len(equations.gen_bus))
    share_imbalance(equations, imbalance, pickup, np.zeros(n))
    for g in range(len(pickup)):
        angle[equations.gen_bus[g], 0] += pickup[g]
    for k in range(len(susceptance)):
        f, t = pattern.branch_from[k], pattern.branch_to[k]
        angle[f, 0] += susceptance[k] * shift[k]
        angle[t, 0] -= susceptance[k] * shift[k]
        for corner in range(4):
            block = pattern.y_block[pattern.branch_slots[k, corner]]
            blocks[block, 0] += susceptance[k] * (
                free[f] if corner == 0 else free[t] if corner == 3 else -free[f] * free[t]
            )
            blocks[block, 3] = blocks[block, 0]
    for i in range(n):
        angle[i, 0] *= free[i]
    factor(pattern, blocks)
    solve(pattern, blocks, angle)
    flow = np.zeros(len(susceptance))
    for k in range(len(flow)):
        flow[k] = susceptance[k] * (
            angle[pattern.branch_from[k], 0] - angle[pattern.branch_to[k], 0] - shift[k]
        )
    return blocks, free, flow
