"""Whether the voltages that a case stores solve the network that was read.

One step of a fast-decoupled power flow tells roughly how far off they are, so reading a case needs no solver.
"""

import math
from dataclasses import replace

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.network import ISOLATED, OWN_BUS, PQ, Network
from .mismatch import StoredMismatch

LARGE_PU = 0.02
LARGE_DEGREES = 3.0
_MOST_STEPS = 150
_AT_END_MVAR = 0.01  # files round a shunt to two decimals


def stored_solution_warnings(network: Network) -> tuple[str, ...]:
    if not network.buses.store_a_solution:
        return ()
    buses, gens, mismatch = network.buses, network.gens, StoredMismatch(network)
    gaps_pu = _set_point_gaps(network)
    pu, degrees, causes = float(gaps_pu.max(initial=0.0)), 0.0, []
    if pu > LARGE_PU:
        unit = gaps_pu.argmax()
        held = _regulated_buses(network)[unit]
        where = "its bus" if held == gens.bus[unit] else f"bus {network.names.bus.labels[held]}"
        generator = f"generator {network.names.gen.labels[unit]}"
        causes.append(
            f"{generator} is set to {gens.v_set[unit]:.3f} pu and {where} stores {buses.vm[held]:.3f}"
        )
    if mismatch.unexplained_mva.any():
        degrees = math.degrees(_largest_correction(mismatch, mismatch.mva.real, mismatch.fixed[0]))
        pu = max(pu, _largest_correction(mismatch, mismatch.mva.imag, mismatch.fixed[1]))
        worst = mismatch.unexplained_mva.argmax()
        causes.append(
            f"{mismatch.unexplained_mva[worst]:,.0f} MVA is unbalanced at bus {network.names.bus.labels[worst]}"
        )
    if pu <= LARGE_PU and degrees <= LARGE_DEGREES:
        return ()
    return (f"the voltages stored in the case are far from its solution: {'; '.join(causes)}",)


def with_stored_targets(network: Network) -> Network:
    """Have each continuous shunt of a solved case hold the stored voltage, and not the middle of its band.

    Other programs leave such a shunt anywhere in its band. One that presses against the end of its range
    keeps its band.
    """
    controls, steps = network.controls, network.control_steps
    rows = np.flatnonzero(controls.continuous)
    if not len(rows) or not network.buses.store_a_solution:
        return network
    vm, position = network.buses.vm[controls.regulated[rows]], controls.position[rows]
    first = steps.position[np.searchsorted(steps.control, rows)]
    last = steps.position[np.searchsorted(steps.control, rows, "right") - 1]
    too_low = vm < (controls.low[rows] + controls.high[rows]) / 2
    free = np.where(too_low, last - position, position - first) > _AT_END_MVAR
    low, high = controls.low.copy(), controls.high.copy()
    low[rows[free]] = high[rows[free]] = vm[free]
    return replace(network, controls=replace(controls, low=low, high=high))


def _regulated_buses(network: Network) -> Ints:
    gens = network.gens
    remote = (gens.remote_bus != OWN_BUS) & (network.buses.kind[gens.remote_bus] != ISOLATED)
    return np.where(remote, gens.remote_bus, gens.bus)


def _set_point_gaps(network: Network) -> Floats:
    """(gens,) how far each stored voltage is from its set-point; 0 for a unit that is at its Q limit."""
    gens, vm = network.gens, network.buses.vm[_regulated_buses(network)]
    scale = np.where(gens.susceptance_limits, network.buses.vm[gens.bus] ** 2, 1.0)
    range_left_mvar = np.where(
        gens.v_set > vm, gens.q_max_mvar * scale - gens.q_mvar, gens.q_mvar - gens.q_min_mvar * scale
    )
    holding = gens.on & gens.regulates & ~np.isin(network.buses.kind[gens.bus], (PQ, ISOLATED))
    return np.abs(gens.v_set - vm) * (holding & (range_left_mvar > 0.01 * network.base_mva))


def _largest_correction(mismatch: StoredMismatch, surplus: Floats, fixed: Flags) -> float:
    """The largest entry of x in B x = surplus, with x = 0 where fixed, by conjugate gradients.

    On a large grid they stop early, which leaves the figure on the low side.
    """
    (one, other), stiffness, count = mismatch.ends, mismatch.stiffness_mva, len(surplus)
    diagonal = np.bincount(one, stiffness, count) + np.bincount(other, stiffness, count)
    scale = np.divide(1, diagonal, out=np.zeros(count), where=~fixed & (diagonal > 0))
    x, residual, direction = np.zeros(count), surplus, scale * surplus
    size = first_size = residual @ direction
    for _ in range(_MOST_STEPS):
        flow = stiffness * (direction[one] - direction[other])
        response = np.bincount(one, flow, count) - np.bincount(other, flow, count)
        curvature = direction @ response
        if size <= 1e-10 * first_size or curvature <= 0:
            break
        x, residual = x + size / curvature * direction, residual - size / curvature * response
        size, last_size = residual @ (scale * residual), size
        direction = scale * residual + size / last_size * direction
    return float(np.abs(x).max())
