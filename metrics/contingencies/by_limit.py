"""The contingency analysis by limit: one row for each branch or bus that outages put in trouble."""

import math
from collections import defaultdict
from typing import Literal

import numpy as np

from ...grid.arrays import Ints
from ...grid.powerflow.solution import PowerFlow
from .blame import Blamed
from .result import Contingency, LimitAtRisk

VoltageKind = Literal["low_voltage", "high_voltage", "voltage_drop", "voltage_rise"]


def broken_limits(
    flow: PowerFlow, events: dict[str, Contingency], blamed: Blamed, same_event: Ints
) -> dict[str, LimitAtRisk]:
    """Collapses by their deficit, then overloads, then voltages by how far the outage takes them past their limit."""
    names, outages = flow.network.names, list(events)
    place = blamed.row + len(names.branch.keys) * blamed.is_bus
    places, worst = np.unique(place, return_index=True)
    distinct = np.unique(place * len(same_event) + same_event[blamed.outage]) // len(same_event)
    counts = np.bincount(np.searchsorted(places, distinct), minlength=len(places))
    # A voltage that is out of limits already ranks by what the outage adds, as the others do.
    moved = np.abs(blamed.value - blamed.before)
    added = np.where(blamed.is_bus & blamed.standing, moved, blamed.excess)[worst].round(9)
    order = np.lexsort((worst, -added, blamed.is_bus[worst]))
    voltage_limits = np.stack(flow.network.buses.monitored_range(emergency=True), axis=1)
    limits = {}
    rows = zip(
        *(column.tolist() for column in blamed.rows(worst[order])), counts[order].tolist(), strict=True
    )
    for outage, is_bus, row, value, before, _, standing, count in rows:
        kind, limit = (
            _voltage_limit(flow, row, value, before, *voltage_limits[row].tolist())
            if is_bus
            else ("overload", 1.0)
        )
        key = f"bus.{names.bus.keys[row]}" if is_bus else f"branch.{names.branch.keys[row]}"
        limits[key] = LimitAtRisk(kind, outages[outage], value, before, limit, standing, count - 1)
    return _collapses(flow, events) | limits


def _voltage_limit(
    flow: PowerFlow, bus: int, vm: float, before: float, low: float, high: float
) -> tuple[VoltageKind, float]:
    if vm < before:
        return (
            ("low_voltage", low)
            if vm < low
            else ("voltage_drop", before - float(flow.network.buses.most_drop_pu[bus]))
        )
    return (
        ("high_voltage", high)
        if vm > high
        else ("voltage_rise", before + float(flow.network.buses.most_rise_pu[bus]))
    )


def _collapses(flow: PowerFlow, events: dict[str, Contingency]) -> dict[str, LimitAtRisk]:
    at_bus: dict[str, list[str]] = defaultdict(list)
    unsolved = (name for name, event in events.items() if event.collapse_bus and not event.same_as)
    for name in sorted(unsolved, key=lambda name: -events[name].deficit_mw):
        at_bus[events[name].collapse_bus or ""].append(name)
    collapses = {}
    for bus, (worst, *others) in at_bus.items():
        vm = float(abs(flow.voltage[flow.network.names.bus.row(bus)]))
        collapses[f"collapse.{bus}"] = LimitAtRisk(
            "collapse", worst, events[worst].deficit_mw, vm, math.nan, False, len(others)
        )
    return collapses
