"""All that holds a voltage by giving reactive power: units, converters and continuous shunts."""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import OWN_BUS, PQ, Network

Q_MIN, Q_MAX, B_MIN, B_MAX = range(4)  # a limit is q + b V^2


class Regulators(NamedTuple):
    """Per unit, buses in solver order. The units come first, in their own order; then converters; then shunts."""

    bus: Ints
    regulated: Ints
    far_end: Ints  # of a converter's DC line, which must have a supply too; else `bus`
    on: Flags  # a unit must also be running
    v_set: Floats
    limits: Floats  # (regulators, 4) by Q_MIN, Q_MAX, B_MIN and B_MAX
    share: Floats
    first_shunt: int


def regulators_of(network: Network, position: Ints, shunts: Ints) -> Regulators:
    """`shunts` are the rows of `network.controls` that regulate."""
    gens, per_unit = network.gens, 1 / network.base_mva
    units = _of_units(
        position, network.buses.kind, gens.bus, gens.remote_bus, gens.regulates, gens.v_set,
        gens.q_min_mvar, gens.q_max_mvar, gens.susceptance_limits, gens.q_share, per_unit,
    )  # fmt: skip
    if not (len(network.converters) or len(shunts)):
        return units
    parts = zip(
        units[:-1], _of_converters(network, position), _of_shunts(network, position, shunts), strict=True
    )
    return Regulators._make([*map(np.concatenate, parts), len(gens) + len(network.converters)])


@kernel
def _of_units(
    position: Ints, kind: Ints, bus: Ints, remote_bus: Ints, regulates: Flags, v_set: Floats,
    q_min: Floats, q_max: Floats, susceptance_limits: Flags, share: Floats, per_unit: float,
) -> Regulators:  # fmt: skip
    count = len(bus)
    own, regulated = np.empty(count, np.int64), np.empty(count, np.int64)
    on, limits = np.empty(count, np.bool_), np.zeros((count, 4))
    for g in range(count):
        own[g] = position[bus[g]]
        regulated[g] = position[bus[g] if remote_bus[g] == OWN_BUS else remote_bus[g]]
        on[g] = regulates[g] and kind[bus[g]] != PQ
        low = B_MIN if susceptance_limits[g] and np.isfinite(q_min[g]) else Q_MIN
        high = B_MAX if susceptance_limits[g] and np.isfinite(q_max[g]) else Q_MAX
        limits[g, low], limits[g, high] = q_min[g] * per_unit, q_max[g] * per_unit
    return Regulators(own, regulated, own, on, v_set.copy(), limits, share.copy(), count)


def _of_converters(network: Network, position: Ints) -> tuple[np.ndarray, ...]:
    converters, dc = network.converters, network.dclines
    bus, line = converters.bus, converters.dcline
    regulated = np.where(converters.remote_bus == OWN_BUS, bus, converters.remote_bus)
    far_end = np.where(bus == dc.from_bus[line], dc.to_bus[line], dc.from_bus[line])
    limits = np.zeros((len(bus), 4))
    limits[:, Q_MIN], limits[:, Q_MAX] = converters.q_min_mvar, converters.q_max_mvar
    buses = (position[rows] for rows in (bus, regulated, far_end))
    return *buses, dc.on[line], converters.v_set, limits / network.base_mva, converters.q_share


def _of_shunts(network: Network, position: Ints, rows: Ints) -> tuple[np.ndarray, ...]:
    """The bus's own shunt has each at its present position, so the limits are counted from there."""
    controls, limits = network.controls, np.zeros((len(rows), 4))
    limits[:, B_MIN], limits[:, B_MAX] = network.control_steps.end_stops(rows) - controls.position[rows]
    bus, regulated = position[controls.element[rows]], position[controls.regulated[rows]]
    v_set = (controls.low[rows] + controls.high[rows]) / 2
    return (
        bus,
        regulated,
        bus,
        np.ones(len(rows), np.bool_),
        v_set,
        limits / network.base_mva,
        np.ones(len(rows)),
    )
