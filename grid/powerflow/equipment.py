"""A network as kernels take it: per unit, buses in solver order."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import Network
from .pattern import Pattern


class Equipment(NamedTuple):
    """To study an outage, clear a copy of `branch_on` or `gen_on`, or set a `bus_kind` to ISOLATED."""

    bus_kind: Ints
    load: Complexes
    shunt: Complexes
    branch_y: Complexes  # (branches, 4): from-from, from-to, to-from, to-to
    branch_on: Flags
    gen_bus: Ints
    gen_on: Flags
    gen_p: Floats
    gen_q: Floats
    gen_v: Floats
    gen_p_max: Floats
    gen_q_min: Floats
    gen_q_max: Floats
    reference_claim: Floats  # (gens,)
    dc_bus: Ints  # (lines in service, 2): from, to
    dc_injection: Complexes  # (lines in service, 2)


def equipment_of(network: Network, pattern: Pattern) -> Equipment:
    buses, lines, gens, dc = network.buses, network.branches, network.gens, network.dclines
    per_unit = 1 / network.base_mva
    dc_injection = np.empty((len(dc), 2), np.complex128)
    dc_injection[:, 0] = -dc.p_mw + 1j * dc.from_mvar
    dc_injection[:, 1] = dc.p_mw - dc.fixed_loss_mw - dc.loss_share * np.abs(dc.p_mw) + 1j * dc.to_mvar
    return Equipment(
        bus_kind=buses.kind.take(pattern.order).astype(np.int64, copy=False),
        load=_reordered(buses.load_mw, buses.load_mvar, pattern.order, per_unit),
        shunt=_reordered(buses.shunt_mw, buses.shunt_mvar, pattern.order, per_unit),
        branch_y=_branch_admittances(
            lines.r, lines.x, lines.b, lines.tap, lines.shift_degrees, lines.from_shunt, lines.to_shunt
        ),
        branch_on=lines.on.copy(),
        gen_bus=pattern.position[gens.bus],
        gen_on=gens.on.copy(),
        gen_p=gens.p_mw * per_unit,
        gen_q=gens.q_mvar * per_unit,
        gen_v=gens.v_set.copy(),
        gen_p_max=gens.p_max_mw * per_unit,
        gen_q_min=gens.q_min_mvar * per_unit,
        gen_q_max=gens.q_max_mvar * per_unit,
        reference_claim=network.reference_claims(),
        dc_bus=pattern.position[np.array([dc.from_bus, dc.to_bus]).T[dc.on]].copy(),
        dc_injection=dc_injection[dc.on] * per_unit,
    )


@kernel
def _reordered(real: Floats, imaginary: Floats, order: Ints, scale: float) -> Complexes:
    values = np.empty(len(order), np.complex128)
    for i in range(len(order)):
        values[i] = complex(real[order[i]] * scale, imaginary[order[i]] * scale)
    return values


@kernel
def _branch_admittances(
    r: Floats, x: Floats, b: Floats, tap: Floats, shift: Floats, from_shunt: Complexes, to_shunt: Complexes
) -> Complexes:
    """(branches, 4), such that [I_from, I_to] = [[y0, y1], [y2, y3]] [V_from, V_to]."""
    y = np.empty((len(r), 4), np.complex128)
    for k in range(len(r)):
        size = 1 / (r[k] * r[k] + x[k] * x[k])
        series = complex(r[k] * size, -x[k] * size)
        own = series + 0.5j * b[k]
        ratio = 1 / tap[k]
        turn = 1 + 0j
        if shift[k] != 0:
            turn = complex(np.cos(shift[k] * np.pi / 180), np.sin(shift[k] * np.pi / 180))
        y[k, 0] = own * (ratio * ratio) + from_shunt[k]
        y[k, 1] = -series * turn * ratio
        y[k, 2] = -series * turn.conjugate() * ratio
        y[k, 3] = own + to_shunt[k]
    return y
