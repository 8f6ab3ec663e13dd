"""Reading the devices' sensors on a solved grid, and predicting how a move would change them."""

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..model.controls import VOLTAGE
from ..powerflow.solution import PowerFlow
from .devices import DEVICES
from .sensors import Sensors, sensor_values

# How far a device's quantity may move from a settled value, in pu, before it acts. For one that was outside its
# band this is a real disturbance; for one inside, only the rounding of a stored solution.
_DISTURBANCE, _ROUNDING = 0.005, 0.0002
_FLOW_OVER_VOLTAGE = 4  # the same two for a flow, over those for a voltage
_PROBE = 1e-6


def sensors_of(flow: PowerFlow, rows: Ints, settled_voltage: Complexes | None = None) -> Sensors:
    """Of these rows of the controls. A device stays put while it reads what it does at `settled_voltage`."""
    controls, pattern = flow.network.controls, flow.pattern
    quantity, end = controls.quantity[rows], controls.end[rows]
    of_flow = quantity != VOLTAGE
    branch = np.where(of_flow, controls.regulated[rows], -1)
    near, far = np.empty((2, len(rows)), np.int64)
    near[~of_flow] = far[~of_flow] = pattern.position[controls.regulated[rows][~of_flow]]
    ends = pattern.branch_from[branch[of_flow]], pattern.branch_to[branch[of_flow]]
    near[of_flow], far[of_flow] = np.where(end[of_flow], ends[::-1], ends)
    band = np.stack([controls.low[rows], controls.high[rows]], axis=1)
    band[of_flow] /= flow.network.base_mva
    sensors = Sensors(quantity, near, far, branch, end, band, np.full(band.shape, np.nan))
    if settled_voltage is None:
        return sensors
    value = sensor_values(sensors, flow.equipment.branch_y, settled_voltage)
    inside = (band[:, 0] <= value) & (value <= band[:, 1])
    room = np.where(inside, _ROUNDING, _DISTURBANCE) * np.where(of_flow, _FLOW_OVER_VOLTAGE, 1)
    return sensors._replace(settled=np.stack([value - room, value + room], axis=1))


def readings(flow: PowerFlow, sensors: Sensors) -> Floats:
    """Per unit. Not a number where the bus has no supply or the branch is out."""
    values = sensor_values(sensors, flow.equipment.branch_y, flow.state.voltage)
    return np.where(np.append(flow.branch_live, True)[sensors.branch], values, np.nan)


def reading_slopes(flow: PowerFlow, sensors: Sensors, row: int) -> Floats:
    """(sensors,) the derivative of each reading by the position of one device."""
    controls, pattern, voltage = flow.network.controls, flow.pattern, flow.state.voltage
    element, branch_y = int(controls.element[row]), flow.equipment.branch_y
    by_shunt, by_branch = DEVICES[int(controls.kind[row])].admittance_slope(flow, element)
    taken, probed_y = np.zeros(len(voltage), np.complex128), branch_y
    if by_branch is None:
        bus = pattern.position[element]
        taken[bus] = abs(voltage[bus]) ** 2 * by_shunt.conjugate()
    elif flow.branch_live[element]:
        ends = [pattern.branch_from[element], pattern.branch_to[element]]
        taken[ends] = voltage[ends] * (by_branch.reshape(2, 2) @ voltage[ends]).conj()
        if element in sensors.branch:
            probed_y = branch_y.copy()
            probed_y[element] += _PROBE * by_branch
    move = flow.jacobian.solve(-taken.view(np.float64).reshape(-1, 2))
    move[flow.equations.reference, 0] = 0
    probed = sensor_values(sensors, probed_y, voltage * (1 + _PROBE * (move[:, 1] + 1j * move[:, 0])))
    return np.nan_to_num(probed - sensor_values(sensors, branch_y, voltage)) / _PROBE
