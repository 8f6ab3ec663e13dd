"""Checking a case's switched shunts, tap changers and phase shifters.

A device whose control data is unusable still has a position, so it is held there and the case is not refused.
"""

from dataclasses import replace

import numpy as np

from ...grid.arrays import Flags, Ints
from ...grid.model.controls import SHUNT, TAP, VOLTAGE, Controls, ControlSteps
from ...grid.model.network import Branches, Buses
from .columns import bus_rows, kept_rows
from .notes import Notes


def checked_controls(
    controls: Controls, steps: ControlSteps, buses: Buses, branches: Branches, notes: Notes
) -> tuple[Controls, ControlSteps]:
    """The usable devices, with buses by row, and branches by the row that they have once loops are dropped."""

    def note(remark: str, devices: Flags) -> None:
        for row in np.flatnonzero(devices).tolist():
            element = controls.element[row]
            if controls.kind[row] == SHUNT:
                notes.add(remark, f"shunt {element}")
            else:
                notes.add(remark, f"branch {branches.from_bus[element]}-{branches.to_bus[element]}")

    low, high = np.minimum(controls.low, controls.high), np.maximum(controls.low, controls.high)
    element, has_element = _rows(controls.element, controls.kind == SHUNT, buses, branches)
    regulated, has_regulated = _rows(controls.regulated, controls.quantity == VOLTAGE, buses, branches)
    usable = has_element.copy()  # a transformer from a bus to itself is named where it becomes a shunt
    for cause, sound in (
        ("what they regulate is not in the case", has_regulated),
        ("their band cannot be right", _has_usable_band(replace(controls, low=low, high=high))),
        ("their steps cannot be right", _has_usable_steps(controls, steps)),
    ):
        note(f"automatic devices are held, as {cause}", usable & ~sound)
        usable &= sound
    note(
        "the ends of a control band were the wrong way round, and were swapped", usable & (controls.low > low)
    )
    checked = replace(controls, element=element, regulated=regulated, low=low, high=high)
    steps = kept_rows(steps, usable[steps.control])
    return kept_rows(checked, usable), _sorted(replace(steps, control=(np.cumsum(usable) - 1)[steps.control]))


def _rows(references: Ints, is_bus: Flags, buses: Buses, branches: Branches) -> tuple[Ints, Flags]:
    """The row of each bus or branch, and whether the network will have it."""
    rows, present = bus_rows(buses, references)
    kept = branches.from_bus != branches.to_bus
    rows[~is_bus] = (np.cumsum(kept) - 1)[references[~is_bus]]
    present[~is_bus] = kept[references[~is_bus]]
    return rows, present


def _has_usable_band(controls: Controls) -> Flags:
    low, high = controls.low, controls.high
    is_voltage = (low < 2) & (high > 0)
    has_middle = (low > 0) & (high < 2)
    return (
        (low < np.inf)
        & (high > -np.inf)
        & (is_voltage | (controls.quantity != VOLTAGE))
        & (has_middle | ~controls.continuous)
    )


def _has_usable_steps(controls: Controls, steps: ControlSteps) -> Flags:
    sound = np.isfinite([steps.position, steps.r_factor, steps.x_factor, steps.tap_factor]).all(axis=0)
    sound &= (steps.r_factor >= 0) & (steps.x_factor > 0) & (steps.tap_factor > 0)
    sound &= (controls.kind[steps.control] != TAP) | ((steps.position >= 1e-3) & (steps.position <= 1e3))
    rows = np.arange(len(controls))
    return (
        np.isin(rows, steps.control) & ~np.isin(rows, steps.control[~sound]) & np.isfinite(controls.position)
    )


def _sorted(steps: ControlSteps) -> ControlSteps:
    """By device and then by position, with each position once."""
    order = np.lexsort((steps.position, steps.control))
    steps = ControlSteps(**{name: column[order] for name, column in vars(steps).items()})
    new = np.ones(len(steps), bool)
    new[1:] = (np.diff(steps.control) != 0) | (np.diff(steps.position) != 0)
    return kept_rows(steps, new)
