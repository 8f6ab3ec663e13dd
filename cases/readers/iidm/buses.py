"""IIDM's buses, which have identifiers and no numbers, as numbered buses."""

import zlib
from collections import defaultdict
from typing import Any

from ....errors import InputError
from ..draft import Draft, DraftBus, inner_bus
from .tables import IidmTables, Row, given_or

BASE_MVA = 100.0
_FIRST_NUMBER, _NUMBERS = 100_000, 900_000
# PowSyBl takes a set-point outside this range for a mistake, except at the voltages of machines' terminals.
_PLAUSIBLE_PU = (0.8, 1.2)
_MACHINE_KV = 20.0


class IidmDraft(Draft):
    """A draft with a bus for each set of nodes that closed switches join."""

    def __init__(self, tables: IidmTables) -> None:
        super().__init__(BASE_MVA)
        self._levels = {row["id"]: row for row in tables.rows("voltage_levels")}
        self._countries = {row["id"]: row["country"] for row in tables.rows("substations")}
        self._numbers: set[int] = set()
        self._first_in_level: dict[str, DraftBus] = {}
        self.bus_by_id: dict[str, DraftBus] = {}  # by the identifier of a merged bus, or of any of its parts
        self.solved_buses: set[int] = set()  # the numbers of those that store a voltage
        parts: dict[str, list[Row]] = defaultdict(list)
        for row in tables.sorted_rows("bus_breaker_view_buses"):
            parts[row["bus_id"]].append(row)
        for row in tables.sorted_rows("buses"):
            first = (parts[row["id"]] or [row])[0]
            bus = self._add_in_level(first["id"], first["name"] or row["name"], row["voltage_level_id"])
            self.store_voltage(bus, row["v_mag"], row["v_angle"])
            self.bus_by_id.update({part["id"]: bus for part in (*parts[row["id"]], row)})

    def bus_of(self, element: Row, side: str = "") -> DraftBus:
        """The bus of an element's terminal or, if that is open, the one that it would close onto."""
        level, buses = element[f"voltage_level{side}_id"], self.bus_by_id
        bus = buses.get(element[f"bus{side}_id"]) or buses.get(element[f"bus_breaker_bus{side}_id"])
        if not bus and level not in self._first_in_level:
            self._add_in_level(level, "", level)  # dead until a feed or a what-if closes a branch onto it
        return bus or self._first_in_level[level]

    def add_inner_bus(self, identifier: str, name: str, beside: DraftBus, kv: float) -> DraftBus:
        """A transformer's star point, or the far end of a boundary line."""
        bus = inner_bus(self._number_for(identifier), name, beside, beside.vm, beside.va_degrees)
        bus.base_kv = kv
        self.buses.append(bus)
        return bus

    def store_voltage(self, bus: DraftBus, kv: Any, degrees: Any) -> None:
        if given_or(kv, 0.0) > 0:
            bus.vm, bus.va_degrees = float(kv) / bus.base_kv, given_or(degrees, 0.0)
            self.solved_buses.add(bus.number)

    def can_regulate(self, name: str, regulated: DraftBus | None, target_kv: float, *, on: bool) -> bool:
        """Whether a unit, a shunt or a tap changer has a voltage to hold. Warns if one that is on has none."""
        if regulated is None:
            cause = "the terminal that it regulates is disconnected"
        elif not target_kv > 0:
            cause = "it has no set-point"
        elif regulated.base_kv > _MACHINE_KV and not (
            _PLAUSIBLE_PU[0] <= target_kv / regulated.base_kv <= _PLAUSIBLE_PU[1]
        ):
            cause = f"its set-point is outside {_PLAUSIBLE_PU[0]} to {_PLAUSIBLE_PU[1]} pu"
        else:
            return True
        if on:
            self.notes.add(f"voltage control is off where {cause}", name)
        return False

    def _number_for(self, identifier: str) -> int:
        """From the identifier alone, so that a bus keeps its number as others come and go."""
        if len(self._numbers) >= _NUMBERS // 2:
            raise InputError(f"more than the limit of {_NUMBERS // 2:,} buses")
        number = _FIRST_NUMBER + zlib.crc32(identifier.encode()) % _NUMBERS
        while number in self._numbers:
            number += 1
        self._numbers.add(number)
        return number

    def _add_in_level(self, identifier: str, name: str, level_id: str) -> DraftBus:
        level = self._levels[level_id]
        kv = level["nominal_v"]
        bus = DraftBus(self._number_for(identifier), name or identifier, kv)
        bus.area = self._countries.get(level["substation_id"]) or "1"
        bus.vm_min = given_or(level["low_voltage_limit"] / kv, bus.vm_min)
        bus.vm_max = given_or(level["high_voltage_limit"] / kv, bus.vm_max)
        self.buses.append(bus)
        self._first_in_level.setdefault(level_id, bus)
        return bus
