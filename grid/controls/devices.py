"""The three kinds of stepped device. Each says how its position acts on the network."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..model.controls import SHIFTER, SHUNT, TAP
from ..model.network import Network
from ..powerflow.solution import PowerFlow


class Device(Protocol):
    def moved(self, network: Network, element: Ints, before: Floats, after: Floats) -> Network:
        """The network with devices on these buses or branches moved between these positions."""
        ...

    def admittance_slope(self, flow: PowerFlow, element: int) -> tuple[complex, Complexes | None]:
        """The derivatives by its position of its bus's shunt admittance, and of its branch's four admittances."""
        ...


class SwitchedShunt:
    def moved(self, network: Network, element: Ints, before: Floats, after: Floats) -> Network:
        added_mvar = np.bincount(element, after - before, len(network.buses))
        return replace(
            network, buses=replace(network.buses, shunt_mvar=network.buses.shunt_mvar + added_mvar)
        )

    def admittance_slope(self, flow: PowerFlow, element: int) -> tuple[complex, Complexes | None]:
        return 1j / flow.network.base_mva, None


class TapChanger:
    def moved(self, network: Network, element: Ints, before: Floats, after: Floats) -> Network:
        return _scaled(network, "tap", element, after / before)

    def admittance_slope(self, flow: PowerFlow, element: int) -> tuple[complex, Complexes | None]:
        branches, y = flow.network.branches, flow.equipment.branch_y[element]
        return 0j, np.array([2 * (y[0] - branches.from_shunt[element]), y[1], y[2], 0]) / -branches.tap[
            element
        ]


class PhaseShifter:
    def moved(self, network: Network, element: Ints, before: Floats, after: Floats) -> Network:
        shift = network.branches.shift_degrees + np.bincount(element, after - before, len(network.branches))
        return replace(network, branches=replace(network.branches, shift_degrees=shift))

    def admittance_slope(self, flow: PowerFlow, element: int) -> tuple[complex, Complexes | None]:
        return 0j, flow.equipment.branch_y[element] * np.array([0, 1j, -1j, 0]) * (np.pi / 180)


DEVICES: dict[int, Device] = {SHUNT: SwitchedShunt(), TAP: TapChanger(), SHIFTER: PhaseShifter()}


def with_positions(network: Network, position: Floats) -> Network:
    """The network with each of its automatic devices at this position."""
    controls, steps = network.controls, network.control_steps
    moving = position != controls.position
    for kind, device in DEVICES.items():
        if len(rows := np.flatnonzero(moving & (controls.kind == kind))):
            network = device.moved(network, controls.element[rows], controls.position[rows], position[rows])
    for column, factors in ("r", steps.r_factor), ("x", steps.x_factor), ("tap", steps.tap_factor):
        for row in np.unique(steps.control[(factors != 1) & moving[steps.control]]).tolist():
            own = steps.rows_of(row)
            before, after = (
                np.interp(at[row], steps.position[own], factors[own]) for at in (controls.position, position)
            )
            network = _scaled(
                network, column, controls.element[[row]], np.array([after / before if before else 1.0])
            )
    return replace(network, controls=replace(controls, position=position))


def _scaled(network: Network, column: str, rows: Ints, factors: Floats) -> Network:
    values = getattr(network.branches, column).copy()
    np.multiply.at(values, rows, factors)
    return replace(network, branches=replace(network.branches, **{column: values}))
