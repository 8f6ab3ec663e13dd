"""The automatic devices, as the result lists them."""

import math
from collections import Counter

from ...grid.controls.positions import DevicePosition, device_positions
from ...grid.powerflow.solution import PowerFlow
from .result import ControlResult

_ROUNDING = {"pu": 5e-4}  # by unit: how far outside its band a value may be, and count as inside
_FLOW_ROUNDING = 0.2


def control_results(flow: PowerFlow) -> dict[str, ControlResult]:
    """By key. A second device with the same key has `:2` after it."""
    results, uses = {}, Counter[str]()
    for device in device_positions(flow):
        uses[device.key] += 1
        results[device.key if uses[device.key] == 1 else f"{device.key}:{uses[device.key]}"] = _result(device)
    return results


def _result(device: DevicePosition) -> ControlResult:
    near = 1e-6 * (1 + abs(device.position))
    end_stop = (
        1
        if device.position >= device.highest - near
        else -1
        if device.position <= device.lowest + near
        else 0
    )
    rounding = _ROUNDING.get(device.unit, _FLOW_ROUNDING)
    if not device.automatic:
        state = "held"
    elif math.isnan(device.value if device.regulated else device.position):
        state = "no_supply"
    elif device.low - rounding <= device.value <= device.high + rounding:
        state = "regulating"
    elif end_stop:
        state = "end_stop"
    else:
        state = "outside_band" if device.regulated else "regulating"
    return ControlResult(
        device.kind, state, device.position, device.lowest, device.highest, device.position_unit, end_stop,
        device.regulated or None, device.value, device.low, device.high, device.unit,
    )  # fmt: skip
