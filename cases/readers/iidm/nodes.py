"""IIDM's buses, which have identifiers and no numbers, as numbered buses."""

import math
import zlib
from collections import defaultdict
from typing import Any

from ....errors import InputError
from ....grid.model.network import ISOLATED
from ..draft import Draft, DraftBus

Row = dict[str, Any]
BASE_MVA = 100.0
_FIRST_NUMBER, _NUMBERS = 100_000, 900_000


def rows_of(model: Any, table: str) -> list[Row]:
    frame = getattr(model, f"get_{table}")(all_attributes=True).reset_index()
    names, columns = list(frame), [column.tolist() for _, column in frame.items()]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def known(value: Any, default: float) -> float:
    """IIDM has NaN for a value that is not given."""
    value = math.nan if value in ("", None) else float(value)
    return default if math.isnan(value) else value


class Nodes(Draft):
    """A draft with a bus for each set of nodes that closed switches join."""

    def __init__(self, model: Any) -> None:
        super().__init__(BASE_MVA)
        self._levels = {row["id"]: row for row in rows_of(model, "voltage_levels")}
        self._countries = {row["id"]: row["country"] for row in rows_of(model, "substations")}
        self._numbers: set[int] = set()
        self._first_in_level: dict[str, DraftBus] = {}
        self.by_id: dict[str, DraftBus] = {}  # by the identifier of a merged bus, or of any of its parts
        self.solved: set[int] = set()  # the buses that store a voltage
        parts: dict[str, list[Row]] = defaultdict(list)
        for row in sorted(rows_of(model, "bus_breaker_view_buses"), key=lambda row: row["id"]):
            parts[row["bus_id"]].append(row)
        for row in sorted(rows_of(model, "buses"), key=lambda row: row["id"]):
            first = (parts[row["id"]] or [row])[0]
            bus = self._add_in_level(first["id"], first["name"] or row["name"], row["voltage_level_id"])
            self.store_voltage(bus, row["v_mag"], row["v_angle"])
            self.by_id.update({part["id"]: bus for part in (*parts[row["id"]], row)})

    def at(self, element: Row, side: str = "") -> DraftBus:
        """The bus of an element's terminal or, if that is open, the one that it would close onto."""
        level = element[f"voltage_level{side}_id"]
        bus = self.by_id.get(element[f"bus{side}_id"]) or self.by_id.get(element[f"bus_breaker_bus{side}_id"])
        if not bus and level not in self._first_in_level:
            self._add_in_level(level, "", level).kind = ISOLATED
        return bus or self._first_in_level[level]

    def number_for(self, identifier: str) -> int:
        """From the identifier alone, so that a bus keeps its number as others come and go."""
        if len(self._numbers) >= _NUMBERS // 2:
            raise InputError(f"more than the limit of {_NUMBERS // 2:,} buses")
        number = _FIRST_NUMBER + zlib.crc32(identifier.encode()) % _NUMBERS
        while number in self._numbers:
            number += 1
        self._numbers.add(number)
        return number

    def store_voltage(self, bus: DraftBus, kv: Any, degrees: Any) -> None:
        if known(kv, 0.0) > 0:
            bus.vm, bus.va_degrees = float(kv) / bus.base_kv, known(degrees, 0.0)
            self.solved.add(bus.number)

    def _add_in_level(self, identifier: str, name: str, level_id: str) -> DraftBus:
        level = self._levels[level_id]
        kv = level["nominal_v"]
        bus = DraftBus(self.number_for(identifier), name or identifier, kv)
        bus.area = self._countries.get(level["substation_id"]) or "1"
        bus.vm_min = known(level["low_voltage_limit"] / kv, bus.vm_min)
        bus.vm_max = known(level["high_voltage_limit"] / kv, bus.vm_max)
        self.buses.append(bus)
        self._first_in_level.setdefault(level_id, bus)
        return bus


def is_connected(element: Row, side: str = "") -> bool:
    return bool(element[f"connected{side}"] and element[f"bus{side}_id"])


def name_of(element: Row) -> str:
    return element["name"] or element["id"]
