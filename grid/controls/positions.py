"""Where every automatic device stands in a solved grid, in the network's terms."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.controls import KEY_FAMILIES, KIND_NAMES, SHUNT, VOLTAGE
from ..model.key_families import FAMILIES
from ..model.keys import Key, elements_of, read_column
from ..model.network import OWN_BUS
from ..powerflow.solution import PowerFlow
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
        yield DevicePosition(
            f"dcline.{network.names.dcline.labels[row]}.p", "ac_emulation", float(flow.dcline_mw[row, 0]),
            float(dc.p_min_mw[row]), float(dc.p_max_mw[row]), "MW", True, "", np.nan, np.nan, np.nan, "",
        )  # fmt: skip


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
            str(Key(family[0], elements_of(family[0], network.names).labels[element], family[1])),
            _KINDS[kind],
            float(positions[row] if own_part else read_column(network, family)[element]),
            float(lowest[row]),
            float(highest[row]),
            FAMILIES[family].unit,
            bool(controls.automatic[row]) and KIND_NAMES[kind] in flow.settings.controls,
            f"{measured}.{elements_of(measured, network.names).labels[controls.regulated[row]]}",
            float(values[row]),
            float(controls.low[row]),
            float(controls.high[row]),
            _UNITS[quantity],
        )


def _of_converters(flow: PowerFlow) -> Iterator[DevicePosition]:
    network, converters = flow.network, flow.network.converters
    labels = network.names.bus.labels
    for row in np.flatnonzero(network.dclines.on[converters.dcline]).tolist():
        bus, remote, v_set = (
            int(converters.bus[row]),
            int(converters.remote_bus[row]),
            float(converters.v_set[row]),
        )
        regulated = bus if remote == OWN_BUS else remote
        yield DevicePosition(
            f"converter.{labels[bus]}.q", "converter", float(flow.regulator_mvar[len(network.gens) + row]),
            float(converters.q_min_mvar[row]), float(converters.q_max_mvar[row]), "Mvar", True,
            f"bus.{labels[regulated]}", float(abs(flow.voltage[regulated])) or np.nan, v_set, v_set, "pu",
        )  # fmt: skip
