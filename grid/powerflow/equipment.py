"""A network as kernels take it: per unit, buses in solver order."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import FROM_END_OPEN, PV, REFERENCE, Branches, Network
from .hvdc import DcLinks, dc_links_of
from .pattern import Pattern
from .regulators import Regulators, regulators_of
from .settings import PowerFlowSettings
from .zip_loads import ZipLoads, zip_loads_of

_MOST_CAPACITY = 1e6  # for a Pmax that is infinite


class Equipment(NamedTuple):
    """To study an outage, clear a copy of `branch_on` or `gen_on`, or set a `bus_kind` to ISOLATED."""

    bus_kind: Ints  # REFERENCE only where that frees a bus of its reactive limits
    load: Complexes
    shunt: Complexes  # with the branches that are open at one end
    branch_y: Complexes  # (branches, 4): from-from, from-to, to-from, to-to
    branch_on: Flags
    gen_bus: Ints
    gen_on: Flags
    gen_p: Floats
    gen_q: Floats
    gen_p_max: Floats
    gen_capacity: Floats  # by which a unit would share an imbalance: its Pmax, or 0 if it takes no part
    reference_claim: Floats  # (gens,)
    regulators: Regulators
    zip_loads: ZipLoads
    dc_links: DcLinks


def equipment_of(network: Network, pattern: Pattern, settings: PowerFlowSettings) -> Equipment:
    buses, lines, gens, per_unit = network.buses, network.branches, network.gens, 1 / network.base_mva
    kind = buses.kind.take(pattern.order).astype(np.int64, copy=False)
    shunt = _reordered(buses.shunt_mw, buses.shunt_mvar, pattern.order, per_unit)
    branch_y, half_open = branch_admittances(lines)
    if half_open:
        np.add.at(shunt, pattern.position[half_open.bus], half_open.admittance)
    return Equipment(
        bus_kind=np.where(kind == REFERENCE, PV, kind) if network.limited_reference else kind,
        load=_reordered(buses.load_mw, buses.load_mvar, pattern.order, per_unit),
        shunt=shunt,
        branch_y=branch_y,
        branch_on=lines.on,
        gen_bus=pattern.position[gens.bus],
        gen_on=gens.on,
        gen_p=gens.p_mw * per_unit,
        gen_q=gens.q_mvar * per_unit,
        gen_p_max=gens.p_max_mw * per_unit,
        gen_capacity=np.clip(gens.p_max_mw * per_unit, 0.0, _MOST_CAPACITY) * gens.shares_imbalance,
        reference_claim=network.reference_claims(),
        regulators=regulators_of(network, pattern.position, regulating_shunts(network, settings)),
        zip_loads=zip_loads_of(network, pattern.position),
        dc_links=dc_links_of(network, pattern.position),
    )


def regulating_shunts(network: Network, settings: PowerFlowSettings) -> Ints:
    """The rows of `network.controls` that the power flow's own equations move: the continuous shunts."""
    controls = network.controls
    if not len(controls) or "shunts" not in settings.controls:
        return controls.kind[:0]
    return np.flatnonzero(network.regulates_smoothly() & controls.automatic)


class HalfOpenBranches(NamedTuple):
    """Those that are open at one end, and so a shunt at the other."""

    row: Ints
    closed_end: Ints  # 0 or 1
    bus: Ints  # there, in the network's order
    admittance: Complexes


@lru_cache(maxsize=4)  # most snapshots change no branch
def branch_admittances(lines: Branches) -> tuple[Complexes, HalfOpenBranches | None]:
    """`Equipment.branch_y`, and any branches that are open at one end."""
    branch_y = _branch_admittances(
        lines.r, lines.x, lines.b, lines.tap, lines.shift_degrees, lines.from_shunt, lines.to_shunt
    )
    if not lines.open_end.any():
        return branch_y, None
    rows = np.flatnonzero((lines.open_end != 0) & ~lines.on)
    closed_end, y = 1 * (lines.open_end[rows] == FROM_END_OPEN), branch_y[rows].T
    own, other = np.where(closed_end, y[[3, 0]], y[[0, 3]])
    bus = np.where(closed_end, lines.to_bus[rows], lines.from_bus[rows])
    return branch_y, HalfOpenBranches(rows, closed_end, bus, own - y[1] * y[2] / other)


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
