"""Making shunts, taps and phase shifters automatic where the case does not say that they are."""

from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..arrays import Ints
from ..model.controls import ACTIVE_POWER, SHIFTER, SHUNT, TAP, VOLTAGE, Controls, ControlSteps
from ..model.network import PQ, Network
from ..model.tables import make_table

Interval = tuple[float, float]
_SHUNT_BAND_PU, _TAP_BAND_PU = 0.02, 0.0125  # on each side of the stored voltage
_TAP_RANGE = 0.9, 1.1
_SHIFT_RANGE_DEGREES = 20.0  # on each side of the present shift
_STEPS = {SHUNT: 4, TAP: 32, SHIFTER: 40}


class Declaration(NamedTuple):
    """What a study says of one device. What it leaves as None gets a default."""

    band: Interval | None = None
    range: Interval | None = None
    steps: int | None = None  # between the ends of the range; 0 for a continuous shunt
    bus: int | None = None  # whose voltage it regulates


def candidates(network: Network, kind: int) -> Ints:
    """The buses or branches that a `*` stands for: those that plainly have such a device."""
    buses, branches = network.buses, network.branches
    if kind == SHUNT:
        return np.flatnonzero(buses.shunt_mvar)
    if kind == SHIFTER:
        return np.flatnonzero(branches.shift_degrees)
    transformer = (branches.tap != 1) | (buses.base_kv[branches.from_bus] != buses.base_kv[branches.to_bus])
    return np.flatnonzero(transformer & (buses.kind[_low_side(network)] == PQ))  # not a unit's step-up


def with_devices(network: Network, declared: dict[tuple[int, int], Declaration]) -> Network:
    """`declared` is by kind and element. A device that the case has already takes only a band from it."""
    controls = network.controls
    low, high, added, steps = controls.low.copy(), controls.high.copy(), [], []
    rests_as_stored = controls.rests_as_stored.copy()
    existing = set(zip(controls.kind.tolist(), controls.element.tolist(), strict=True))
    for (kind, element), declaration in declared.items():
        if (kind, element) not in existing:
            device, positions = _device(network, kind, element, declaration)
            steps += [(len(controls) + len(added), position) for position in positions]
            added.append(device)
        elif declaration.band:
            own = (controls.kind == kind) & (controls.element == element)
            low[own], high[own] = declaration.band
            rests_as_stored[own] = False
    network = replace(
        network, controls=replace(controls, low=low, high=high, rests_as_stored=rests_as_stored)
    )
    if not added:
        return network
    new = make_table(Controls, **{name: np.array([device[name] for device in added]) for name in added[0]})
    control, position = map(np.array, zip(*steps, strict=True))
    new_steps = make_table(ControlSteps, control=control, position=position)
    return replace(
        network,
        controls=_joined(network.controls, new),
        control_steps=_joined(network.control_steps, new_steps),
    )


def _device(
    network: Network, kind: int, element: int, declared: Declaration
) -> tuple[dict[str, Any], list[float]]:
    """Its row of `Controls`, and its steps."""
    buses, branches = network.buses, network.branches
    if kind == SHIFTER:
        position, rating = (
            float(branches.shift_degrees[element]),
            float(branches.rating_mva[element]) or np.inf,
        )
        ends = declared.range or (position - _SHIFT_RANGE_DEGREES, position + _SHIFT_RANGE_DEGREES)
        quantity, regulated, band = ACTIVE_POWER, element, declared.band or (-0.9 * rating, 0.9 * rating)
    else:
        if kind == SHUNT:
            position, usual_ends, own_bus = float(buses.shunt_mvar[element]), (0.0, 0.0), element
        else:
            position, usual_ends, own_bus = (
                float(branches.tap[element]),
                _TAP_RANGE,
                int(_low_side(network)[element]),
            )
        ends = declared.range or usual_ends
        quantity, regulated = VOLTAGE, own_bus if declared.bus is None else declared.bus
        band = declared.band or _band_around_stored(
            network, regulated, _SHUNT_BAND_PU if kind == SHUNT else _TAP_BAND_PU
        )
    ends = min(ends[0], position), max(ends[1], position)
    if ends[0] == ends[1]:
        raise InputError(f"bus {network.names.bus.labels[element]} has no shunt: give its `range` in Mvar")
    steps = _STEPS[kind] if declared.steps is None else declared.steps
    row = {
        "kind": kind,
        "element": element,
        "position": position,
        "quantity": quantity,
        "regulated": regulated,
    }
    row |= {
        "low": float(band[0]),
        "high": float(band[1]),
        "continuous": steps == 0,
        "rests_as_stored": not declared.band,
    }
    return row, np.linspace(*ends, max(steps, 1) + 1).tolist()


def _band_around_stored(network: Network, bus: int, half_width: float) -> Interval:
    """Moved inside the bus's limits, where it would reach beyond them. A case that was never solved has only those."""
    buses = network.buses
    if not buses.store_a_solution and buses.vm_max[bus] - buses.vm_min[bus] > 2 * half_width:
        return buses.vm_min[bus], buses.vm_max[bus]
    middle = min(max(buses.vm[bus], buses.vm_min[bus] + half_width), buses.vm_max[bus] - half_width)
    return middle - half_width, middle + half_width


def _low_side(network: Network) -> Ints:
    """(branches,) the end with the lower base voltage, else the to end."""
    branches, kv = network.branches, network.buses.base_kv
    return np.where(kv[branches.from_bus] < kv[branches.to_bus], branches.from_bus, branches.to_bus)


def _joined(first: Any, second: Any) -> Any:
    return replace(
        first,
        **{
            each.name: np.concatenate([getattr(first, each.name), getattr(second, each.name)])
            for each in fields(first)
        },
    )
