"""What each automatic device measures, and when it is due to move."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel, kernel
from ..model.controls import ACTIVE_POWER, REACTIVE_POWER, VOLTAGE


class Sensors(NamedTuple):
    """Per unit, buses in solver order."""

    quantity: Ints
    near: Ints  # the bus where it is measured
    far: Ints  # for a flow, the branch's other end
    branch: Ints  # -1 for a voltage
    end: Ints
    band: Floats  # (devices, 2)
    settled: Floats  # (devices, 2) values at which it stays put, though they may be outside its band


@inner_kernel
def sensor_value(sensors: Sensors, d: int, branch_y: Complexes, near: complex, far: complex) -> float:
    """From the voltages at its two buses. Not a number with no supply."""
    quantity, k, end = sensors.quantity[d], int(sensors.branch[d]), int(sensors.end[d])
    if near == 0:
        return np.nan
    if quantity == VOLTAGE:
        return np.sqrt(near.real**2 + near.imag**2)
    current = branch_y[k, 3 * end] * near + branch_y[k, 1 + end] * far
    power = near * current.conjugate()
    return (
        power.real if quantity == ACTIVE_POWER else power.imag if quantity == REACTIVE_POWER else abs(current)
    )


@inner_kernel
def is_due(sensors: Sensors, d: int, value: float) -> bool:
    outside = value < sensors.band[d, 0] or value > sensors.band[d, 1]
    return outside and not sensors.settled[d, 0] <= value <= sensors.settled[d, 1]


@kernel
def sensor_values(sensors: Sensors, branch_y: Complexes, voltage: Complexes) -> Floats:
    values = np.empty(len(sensors.near))
    for d in range(len(values)):
        values[d] = sensor_value(
            sensors, d, branch_y, voltage[int(sensors.near[d])], voltage[int(sensors.far[d])]
        )
    return values


@kernel
def due_devices(sensors: Sensors, values: Floats) -> Ints:
    """Their places among the sensors."""
    due, count = np.empty(len(values), np.int64), 0
    for d in range(len(values)):
        due[count], count = d, count + is_due(sensors, d, values[d])
    return due[:count]
