"""Where every automatic device stands in a solved grid, in the network's terms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.controls import KEY_FAMILIES, KIND_NAMES, SHUNT, VOLTAGE
from ..model.key_families import FAMILIES
from ..model.keys import Key, elements_of, read_column
from ..model.network import OWN_BUS, Network
from ..powerflow.solution import PowerFlow
from .devices import with_positions
from .measuring import readings, sensors_of
from .outer_loop import continuous_positions

_KINDS = ("shunt", "tap", "shifter")
_UNITS = ("pu", "MW", "Mvar", "MVA")  # by quantity


class DevicePosition(NamedTuple):
    key: str  # that sets it, or for a converter `converter.BUS.q`; several devices may share one
    kind: str
    position: float
    lowest: float
    highest: float
    position_unit: str
    automatic: bool  # False if the study, a feed or a what-if holds it
    regulated: str  # bus.X, branch.X, or for AC emulation nothing
    value: float  # not a number with no supply
    low: float
    high: float
    unit: str


def device_positions(flow: PowerFlow) -> Iterator[DevicePosition]:
    yield from _of_controls(flow)
    yield from _of_converters(flow)
    network = flow.network
    dc = network.dclines
    for row in np.flatnonzero((dc.droop_mw_per_degree != 0) & dc.on).tolist():
        supplied = flow.energised[dc.from_bus[row]] and flow.energised[dc.to_bus[row]]
        yield DevicePosition(
            f"dcline.{network.names.dcline.keys[row]}.p", "ac_emulation", float(flow.dcline_mw[row, 0]) if supplied else np.nan,
            float(dc.p_min_mw[row]), float(dc.p_max_mw[row]), "MW", True, "", np.nan, np.nan, np.nan, "",
        )  # fmt: skip


def settled_values(flow: PowerFlow) -> dict[str, float]:
    """By key, the value that each automatic device has brought it to."""
    network = with_positions(flow.network, continuous_positions(flow))
    controls, dc, values = network.controls, network.dclines, {}
    for kind, element in zip(controls.kind.tolist(), controls.element.tolist(), strict=True):
        values[_key(network, kind, element)] = float(read_column(network, KEY_FAMILIES[kind])[element])
    for row in np.flatnonzero(dc.droop_mw_per_degree * dc.on).tolist():
        values[f"dcline.{network.names.dcline.keys[row]}.p"] = float(flow.dcline_mw[row, 0])
    return values


def _key(network: Network, kind: int, element: int) -> str:
    table, quantity = KEY_FAMILIES[kind]
    return str(Key(table, elements_of(table, network.names).keys[element], quantity))


def _of_controls(flow: PowerFlow) -> Iterator[DevicePosition]:
    network, controls = flow.network, flow.network.controls
    if not len(controls):
        return
    rows = np.arange(len(controls))
    values = readings(flow, sensors_of(flow, rows)) * np.where(
        controls.quantity == VOLTAGE, 1, network.base_mva
    )
    positions, (lowest, highest) = continuous_positions(flow), network.control_steps.end_stops(rows)
    for row in rows.tolist():
        kind, element, quantity = (
            int(controls.kind[row]),
            int(controls.element[row]),
            int(controls.quantity[row]),
        )
        family = KEY_FAMILIES[kind]
        own_part = kind == SHUNT and controls.automatic[row]  # a key sets the bus's whole shunt
        measured = "bus" if quantity == VOLTAGE else "branch"
        yield DevicePosition(
            _key(network, kind, element),
            _KINDS[kind],
            float(positions[row] if own_part else read_column(network, family)[element]),
            float(lowest[row]),
            float(highest[row]),
            FAMILIES[family].unit,
            bool(controls.automatic[row]) and KIND_NAMES[kind] in flow.settings.controls,
            f"{measured}.{elements_of(measured, network.names).keys[controls.regulated[row]]}",
            float(values[row]),
            float(controls.low[row]),
            float(controls.high[row]),
            _UNITS[quantity],
        )


def _of_converters(flow: PowerFlow) -> Iterator[DevicePosition]:
    network, converters = flow.network, flow.network.converters
    keys = network.names.bus.keys
    for row in np.flatnonzero(network.dclines.on[converters.dcline]).tolist():
        bus, remote, v_set = (
            int(converters.bus[row]),
            int(converters.remote_bus[row]),
            float(converters.v_set[row]),
        )
        regulated = bus if remote == OWN_BUS else remote
        yield DevicePosition(
            f"converter.{keys[bus]}.q", "converter", float(flow.regulator_mvar[len(network.gens) + row]),
            float(converters.q_min_mvar[row]), float(converters.q_max_mvar[row]), "Mvar", True,
            f"bus.{keys[regulated]}", float(abs(flow.voltage[regulated])) or np.nan, v_set, v_set, "pu",
        )  # fmt: skip
