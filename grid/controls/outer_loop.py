"""The outer loop: solve, move the stepped devices that are outside their bands, and solve again.

It cannot hunt for ever. A device takes a step only if that brings it nearer its band, and stays where it is once
it has turned back twice.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import msgspec
import numpy as np

from ..arrays import Floats, Ints
from ..model.controls import KIND_NAMES, SHUNT, VOLTAGE
from ..model.network import Network
from ..powerflow.equipment import regulating_shunts
from ..powerflow.settings import NoSolution, PowerFlowSettings
from ..powerflow.solution import PowerFlow
from ..powerflow.solve import solve
from ..powerflow.stored_start import stored_voltages
from .devices import with_positions
from .measuring import reading_slopes, readings, sensors_of
from .sensors import Sensors, due_devices

_MOST_ROUNDS = 50
_MOST_REVERSALS = 2
_LEAST_GAIN = 2e-5  # pu for a step; with less, the device has no hold on what it measures
_SAME_POSITION = 1e-6
_SMALL_STEPS = 100  # over the range of a continuous shunt that gives way to a unit


def solve_with_controls(
    network: Network, settings: PowerFlowSettings, near: PowerFlow | None = None
) -> PowerFlow:
    """The intact grid. The flow's `network` has the devices where they end. Raises `NoSolution`."""
    rows = stepped_devices(network, settings.controls)
    flow = _first_solution(network, settings, rows, near, thorough=True)
    if not len(rows):
        return flow
    buses = network.buses
    sensors = sensors_of(flow, rows, stored_voltages(flow.pattern, buses.vm, buses.va_degrees))
    sensors.settled[~(network.controls.rests_as_stored[rows] & buses.store_a_solution)] = np.nan
    return _settled(flow, rows, sensors)


def solve_after_outage(
    intact: PowerFlow, network: Network, thorough: bool = True, near: PowerFlow | None = None
) -> PowerFlow:
    """`network` is the intact flow's own, with some elements out. Raises `NoSolution`."""
    rows = stepped_devices(network, intact.settings.outage_controls)
    flow = _first_solution(*intact.as_dispatched(network), rows, near or intact, thorough)
    if len(rows):
        flow = _settled(flow, rows, sensors_of(flow, rows, intact.state.voltage))
    return replace(flow, dispatch=intact.dispatch) if intact.dispatch else flow


def outage_sensors(intact: PowerFlow) -> Sensors:
    """An outage that leaves none of these due needs no outer loop."""
    controls, rows = intact.network.controls, stepped_devices(intact.network, intact.settings.outage_controls)
    sensors = sensors_of(intact, rows, intact.state.voltage)
    lowest, highest = intact.network.control_steps.end_stops(rows)
    raises_voltage = (controls.kind[rows] == SHUNT) & (controls.quantity[rows] == VOLTAGE)
    sensors.band[raises_voltage & (controls.position[rows] >= highest), 0] = -np.inf
    sensors.band[raises_voltage & (controls.position[rows] <= lowest), 1] = np.inf
    return sensors


def stepped_devices(network: Network, kinds: Collection[str]) -> Ints:
    """The rows of the controls that the outer loop may move."""
    controls = network.controls
    if not (len(controls) and kinds):
        return controls.kind[:0]
    chosen = np.array([name in kinds for name in KIND_NAMES])
    return np.flatnonzero(chosen[controls.kind] & controls.automatic & ~network.regulates_smoothly())


def _first_solution(
    network: Network, settings: PowerFlowSettings, rows: Ints, near: PowerFlow | None, thorough: bool
) -> PowerFlow:
    """With the devices where they stand. If that loses the grid or an island, with the shunts where they are needed."""
    controls = network.controls
    if not (len(rows) and thorough):
        return solve(network, settings, near, thorough=thorough)
    shunts = rows[(controls.kind[rows] == SHUNT) & (controls.quantity[rows] == VOLTAGE)]
    try:
        flow = solve(network, settings, near)
    except NoSolution:
        if len(shunts):
            with suppress(NoSolution):
                return _by_continuous_shunts(network, settings, shunts, near)
        raise
    if flow.collapsed[controls.element[shunts]].any():
        with suppress(NoSolution):
            rescued = _by_continuous_shunts(network, settings, shunts, near)
            return rescued if rescued.collapsed.sum() < flow.collapsed.sum() else flow
    return flow


def _by_continuous_shunts(
    network: Network, settings: PowerFlowSettings, shunts: Ints, near: PowerFlow | None
) -> PowerFlow:
    """Let stepped shunts hold their voltages smoothly, then put each on its nearest step."""
    controls = network.controls
    continuous, automatic = controls.continuous.copy(), controls.automatic & ("shunts" in settings.controls)
    continuous[shunts] = automatic[shunts] = True
    low, high = controls.low.copy(), controls.high.copy()
    low[shunts] = high[shunts] = _set_points(low[shunts], high[shunts])
    smooth = replace(
        network, controls=replace(controls, continuous=continuous, automatic=automatic, low=low, high=high)
    )
    relaxed = solve(smooth, msgspec.structs.replace(settings, controls=("shunts",)), near)
    position, wanted = controls.position.copy(), continuous_positions(relaxed)
    for row in shunts.tolist():
        choices = _steps_of(network, row)
        position[row] = choices[np.abs(choices - wanted[row]).argmin()]
    return solve(with_positions(network, position), settings, relaxed)


def _steps_of(network: Network, row: int) -> Floats:
    steps = network.control_steps.position[network.control_steps.rows_of(row)]
    return np.linspace(steps[0], steps[-1], _SMALL_STEPS + 1) if network.controls.continuous[row] else steps


def _set_points(low: Floats, high: Floats) -> Floats:
    """The middle of each band, or its one edge."""
    return (np.where(np.isfinite(low), low, high) + np.where(np.isfinite(high), high, low)) / 2


def continuous_positions(flow: PowerFlow) -> Floats:
    """Every device's position, with the continuous shunts where the solution has them."""
    controls, rows = flow.network.controls, regulating_shunts(flow.network, flow.settings)
    position, squared = controls.position.copy(), np.abs(flow.voltage[controls.element[rows]]) ** 2
    position[rows] += flow.regulator_mvar[flow.equipment.regulators.first_shunt :] / np.where(
        squared > 0, squared, 1
    )
    return position


def _settled(flow: PowerFlow, rows: Ints, sensors: Sensors) -> PowerFlow:
    last_direction, reversals = np.zeros(len(rows)), np.zeros(len(rows), np.int64)
    for _ in range(_MOST_ROUNDS):
        before = flow.network.controls.position
        moves = _planned_moves(flow, rows, sensors, last_direction, reversals)
        if not moves:
            break
        after = _after_moves(flow, rows, moves)
        while not after and len(moves) > 1:
            moves = moves[: len(moves) // 2]
            after = _after_moves(flow, rows, moves)
        if not after:  # even the first step loses the solution, so that device stays
            reversals[moves[0][0]] = _MOST_REVERSALS + 1
            continue
        flow = after
        direction = np.sign(flow.network.controls.position - before)[rows]
        reversals += direction * last_direction < 0
        last_direction = np.where(direction != 0, direction, last_direction)
        sensors.settled[direction != 0] = np.nan
    return flow


def _after_moves(flow: PowerFlow, rows: Ints, moves: list[tuple[int, float]]) -> PowerFlow | None:
    """None if they lose the solution of any island."""
    position = flow.network.controls.position.copy()
    for device, target in moves:
        position[rows[device]] = target
    try:
        after = solve(with_positions(flow.network, position), flow.settings, flow, thorough=False)
    except NoSolution:
        return None
    return after if after.energised.sum() >= flow.energised.sum() else None


def _planned_moves(
    flow: PowerFlow, rows: Ints, sensors: Sensors, last_direction: Floats, reversals: Ints
) -> list[tuple[int, float]]:
    """Single steps in turn, as each device's place in `rows` and its new position, on the linearised grid.

    The devices take turns, so those in parallel move together. None turns back within one plan.
    """
    values = readings(flow, sensors)
    position, heading = flow.network.controls.position[rows], np.zeros(len(rows))
    slopes: dict[int, Floats] = {}
    moves: list[tuple[int, float]] = []

    def gap(device: int, value: float) -> float:
        """To the band, with the sign of the change that is needed."""
        return min(max(value, sensors.band[device, 0]), sensors.band[device, 1]) - value

    while True:
        planned = len(moves)
        due: list[int] = [d for d in due_devices(sensors, values).tolist() if reversals[d] <= _MOST_REVERSALS]
        for device in sorted(due, key=lambda d: -round(abs(gap(d, values[d])), 6)):
            if not (needed := gap(device, values[device])):
                continue
            if device not in slopes:
                slopes[device] = reading_slopes(flow, sensors, int(rows[device]))
            slope = slopes[device][device]
            direction = np.sign(needed * slope)
            turning_back = direction * last_direction[device] < 0
            if direction * heading[device] < 0 or (turning_back and reversals[device] == _MOST_REVERSALS):
                continue
            choices = _steps_of(flow.network, int(rows[device]))
            ahead = choices[direction * (choices - position[device]) > _SAME_POSITION]
            if not len(ahead):
                continue
            next_step, end_stop = (ahead[0], ahead[-1]) if direction > 0 else (ahead[-1], ahead[0])
            change, mean_step = next_step - position[device], abs(end_stop - position[device]) / len(ahead)
            comes_nearer = abs(gap(device, values[device] + slope * change)) < abs(needed)
            if comes_nearer and abs(slope) * mean_step > _LEAST_GAIN:
                values = values + slopes[device] * change
                position[device], heading[device] = next_step, direction
                moves.append((device, float(next_step)))
        if len(moves) == planned:
            return moves
