"""A start for Newton's method that owes nothing to stored voltages."""

from collections import defaultdict

import numpy as np

from ..arrays import Complexes, Flags, Floats
from ..model.network import Network
from .dc_grid import solve_dc
from .equations import Equations
from .laplacian import solve_laplacian
from .pattern import Pattern

_MOST_LOSSES = 0.1  # of an island's load


def cold_start(network: Network, pattern: Pattern, equations: Equations, like: Complexes) -> Complexes:
    """DC angles, and magnitudes spread from the set-points through the taps. The reference angles are `like`'s."""
    branches, control, island, n = network.branches, equations.control, equations.island, len(like)
    impedance = np.hypot(branches.r, branches.x)
    shift = _unwrapped_shifts(pattern, equations.branch_live, np.radians(branches.shift_degrees))
    reactance = np.copysign(impedance, branches.x) * branches.tap
    angle = solve_dc(pattern, equations, reactance, shift, _likely_losses(equations)).angle
    angle += np.angle(like[equations.reference])[island]

    regulating, free, log_vm = np.flatnonzero(control.v_set), (island >= 0).astype(np.float64), np.zeros(n)
    free[control.regulated[regulating]] = 0
    log_vm[control.regulated[regulating]] = np.log(control.v_set[regulating])
    ends, weight = (
        np.array([pattern.branch_from, pattern.branch_to], np.int64),
        equations.branch_live / impedance,
    )
    log_vm, _ = solve_laplacian(pattern, ends, weight, np.log(branches.tap), np.zeros(n), free, log_vm)
    return np.asarray(
        np.exp(np.nan_to_num(log_vm) + 1j * np.nan_to_num(angle, posinf=0, neginf=0)), np.complex128
    )


def _likely_losses(equations: Equations) -> Floats:
    """(n,) what the schedule holds for losses, spread over the loads so that the reference bus need not take it."""
    group, injection = equations.island + 1, equations.injection.real
    demand = np.maximum(-injection, 0)
    surplus, load = np.bincount(group, injection), np.bincount(group, demand)
    return demand * np.clip(surplus / np.maximum(load, 1e-9), 0, _MOST_LOSSES)[group]


def _unwrapped_shifts(pattern: Pattern, live: Flags, shift: Floats) -> Floats:
    """The shifts, with whole turns added so that they nearly cancel round each loop, as vector groups do."""
    if np.abs(shift).max(initial=0) < np.pi / 3:
        return shift
    neighbours: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for f, t, turn in zip(
        *(each[live].tolist() for each in (pattern.branch_from, pattern.branch_to, shift)), strict=True
    ):
        neighbours[f].append((t, -turn))
        neighbours[t].append((f, turn))
    unloaded = np.full(len(pattern.order), np.nan)  # the angles with no flow on a spanning tree
    for root in range(len(unloaded)):
        if np.isnan(unloaded[root]):
            unloaded[root], queue = 0.0, [root]
            for bus in queue:
                for far, turn in neighbours[bus]:
                    if np.isnan(unloaded[far]):
                        unloaded[far] = unloaded[bus] + turn
                        queue.append(far)
    across = unloaded[pattern.branch_from] - unloaded[pattern.branch_to]
    return shift + 2 * np.pi * np.rint((across - shift) / (2 * np.pi))
