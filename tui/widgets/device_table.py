"""The table of automatic devices, and their counts in words."""

from collections import Counter
from collections.abc import Callable, Mapping

from rich.text import Text

from ...grid.model.keys import elements_of
from ...metrics.labels import Labels
from ...metrics.powerflow.result import ControlResult
from ..number_format import fixed, known
from ..tones import Tone
from .table import Column, Table

Devices = Mapping[str, ControlResult]


def device_table(labels: Callable[[], Labels]) -> Table:
    """It keeps the order given, which is to be that of `worst_first`."""
    return Table(
        "Automatic devices",
        [
            Column("device", lambda name, device: _name(name, device, labels()), width=9, holds_labels=True),
            Column("state", _state, width=5),
            Column("position", _position, lambda text: text, width=10),
            Column("range", _range, lambda text: text, width=8, drop_order=1),
            Column("regulates", lambda _, device: _regulated(device, labels()), width=5, drop_order=2),
            Column("now", _value, lambda text: text),
            Column("band", _band, lambda text: text, width=12),
        ],
        tone=_tone,
    )


def worst_first(devices: Devices) -> dict[str, ControlResult]:
    """Those off band, the furthest first; then the held ones; then those with no travel left one way."""

    def rank(key: str) -> tuple[bool, bool, float, bool, bool]:
        device = devices[key]
        return (
            is_off_band(device),
            device.state == "end_stop",
            abs(_beyond_band(device)),
            device.state != "regulating",
            device.end_stop != 0,
        )

    return {key: devices[key] for key in sorted(devices, key=rank, reverse=True)}


def is_off_band(device: ControlResult) -> bool:
    return device.state in ("end_stop", "outside_band") or bool(_beyond_band(device))


def device_counts(devices: Devices) -> str:
    """Such as `2 at an end stop, 1 held, 9 regulating`."""
    counts = Counter[str](device.state for device in devices.values())
    words = {
        "end_stop": "at an end stop",
        "outside_band": "outside the band",
        "no_supply": "with no supply",
        "held": "held",
        "regulating": "regulating",
    }
    parts = (f"{counts[state]} {words[state]}" for state in words if counts[state])
    return ", ".join(parts)


def key_of(name: str) -> str:
    """The key in a device's name, which has `:2` after it for the second device with that key."""
    element, _, quantity = name.rpartition(".")
    return f"{element}.{quantity.partition(':')[0]}"


def describe_device(name: str, device: ControlResult, labels: Labels) -> str:
    """All of its row in one sentence, for a table that is too narrow."""
    text = f"{_name(name, device, labels)} is at {_position(name, device)} ({_range(name, device)})"
    if device.regulated:
        text += f"; {_regulated(device, labels)} is at {_value(name, device)} ({_band(name, device)})"
    return text


def _beyond_band(device: ControlResult) -> float:
    """Above the band, or negative below it, in the digits that are shown."""
    if device.state == "regulating" or not known(device.value):
        return 0.0
    beyond = device.value - min(max(device.value, device.low), device.high)
    return round(beyond, _decimals(device.unit))


def _decimals(unit: str) -> int:
    return 3 if unit in ("pu", "") else 1  # a tap's ratio has no unit


def _span(low: float, high: float, unit: str) -> str:
    ends = (f"{round(end, _decimals(unit)):zg}" for end in (low, high))
    return "..".join(dict.fromkeys(ends))


def _name(name: str, device: ControlResult, labels: Labels) -> str:
    reference, _, quantity = name.rpartition(".")
    table, _, key = reference.partition(".")
    element, number = elements_of(table, labels.names).label_of(key), quantity.partition(":")[2]
    kind = "HVDC" if device.kind == "ac_emulation" else device.kind
    return f"{kind} {element} ({number})" if number else f"{kind} {element}"


def _state(name: str, device: ControlResult) -> Text:
    end = ("", "max", "min")[device.end_stop]
    beyond = _beyond_band(device)
    side = "high" if beyond > 0 else "low"
    match device.state:
        case "held":
            return Tone.STRONG(f"HELD, {side}" if beyond else "HELD")
        case "end_stop":
            return Text(f"AT {end.upper()}, {side}" if beyond else f"AT {end.upper()}")
        case "outside_band":
            return Text(f"OFF BAND, {side}" if beyond else "OFF BAND")
        case "no_supply":
            return Text("no supply")
        case "regulating":
            return Text(f"auto, at {end}" if end else "auto")


def _position(name: str, device: ControlResult) -> str:
    unit = device.position_unit
    return fixed(device.position, _decimals(unit), unit.replace("degrees", "deg"))


def _range(name: str, device: ControlResult) -> str:
    return _span(device.lowest, device.highest, device.position_unit)


def _regulated(device: ControlResult, labels: Labels) -> str:
    kind, _, key = (device.regulated or "").partition(".")
    return f"{kind} {elements_of(kind, labels.names).label_of(key)}" if key else "by angle"


def _value(name: str, device: ControlResult) -> str:
    return fixed(device.value, _decimals(device.unit), device.unit) if device.regulated else ""


def _band(name: str, device: ControlResult) -> str:
    return _span(device.low, device.high, device.unit) if device.regulated else ""


def _tone(name: str, device: ControlResult) -> Tone:
    return Tone.WARNING if is_off_band(device) else Tone.QUIET if device.state == "no_supply" else Tone.PLAIN
