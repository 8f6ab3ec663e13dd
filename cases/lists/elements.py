"""Finding in a case the buses, branches and units that a list names."""

from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from ...decode.display import quoted
from ...errors import InputError
from ...grid.arrays import Flags
from ...grid.model.network import Network
from .statements import Statement

_CIRCUIT = ("CIRCUIT", "CKT", "CIRCUITS")
_SAME_KV = 0.06  # a name gives its voltage to one or two decimals


class WholeBranch(NamedTuple):
    """What switches as one: a branch, a three-winding transformer, or the sections of a line."""

    rows: tuple[int, ...]
    ends: tuple[int, ...]  # rows of buses, without a star point or the buses between sections
    sending: tuple[int, ...] = ()  # the ends that a statement names it from


class CaseElements:
    def __init__(self, case: Network) -> None:
        self.case = case
        self._from_bus, self._to_bus = case.branches.from_bus.tolist(), case.branches.to_bus.tolist()
        self._numbered = {str(number): row for row, number in enumerate(case.buses.number.tolist())}

    @cached_property
    def branches(self) -> list[WholeBranch]:
        return list(dict.fromkeys(self._whole_of_row))

    @cached_property
    def is_inner(self) -> Flags:
        """(buses,) star points, and the buses between the sections of a line."""
        inner = np.zeros(len(self.case.buses), bool)
        for group in self.case.names.branch.groups:
            inner[list(self._buses_of(group.rows).keys() - self._outer_ends(group.rows))] = True
        return inner

    @cached_property
    def takes_voltage_limits(self) -> Flags:
        """(buses,) all but the inner buses that serve nothing, to which the case gives no limits either."""
        return ~self.is_inner | (self.case.buses.vm_min > 0)

    def bus(self, word: str) -> int:
        """By number, by name, or by name and voltage as in `'NUC-A 21.600'`."""
        if (number := word.removeprefix("-").lstrip("0")) in self._numbered:  # a minus marks a metered end
            return self._numbered[number]
        text = _without_spaces(word)
        rows = [] if word.isdecimal() else self._named.get(text) or self._by_name_and_voltage(text)
        if len(rows) > 1:
            numbers = ", ".join(self.case.names.bus.keys[row] for row in rows[:8])
            raise InputError(f"bus {quoted(word)} could be any of {numbers}")
        if not rows:
            raise InputError(f"there is no bus {quoted(word)}")
        return rows[0]

    def listed_branch(self, statement: Statement) -> WholeBranch:
        """Takes `[FROM] [BUS] I [TO] [BUS] J [TO [BUS] K] [CIRCUIT] [C]`, or a branch's name. I is its sending end."""
        statement.accept("FROM", "AT")
        by_bus = statement.accept("BUS")
        words = [statement.word()]
        if statement.is_finished and not by_bus:
            return self._whole_of_row[self.case.names.branch.row(words[0])]
        spelled_out = bool(by_bus) or statement.next_is("TO")
        while len(words) < 2 or (len(words) < 3 and statement.next_is("TO")):
            statement.accept("TO")
            statement.accept("BUS")
            words.append(statement.word())
        circuit = "1"
        if statement.accept(*_CIRCUIT) or not statement.is_finished:
            circuit = statement.word() or "1"
        if len(words) == 2 and not spelled_out and not statement.is_finished:  # `I J K C`
            words, circuit = [*words, circuit], statement.word()
        statement.finish()
        buses = [self.bus(word) for word in words]
        circuits = self._circuits.get(tuple(sorted(buses)), {})
        if _without_spaces(circuit) not in circuits:
            kind = "branch" if len(buses) == 2 else "three-winding transformer"
            ends = "-".join(self.case.names.bus.keys[bus] for bus in buses)
            if not circuits:
                raise InputError(f"there is no {kind} {ends}")
            raise InputError(f"{kind} {ends} has no circuit {quoted(circuit)}, only {', '.join(circuits)}")
        return circuits[_without_spaces(circuit)]._replace(sending=(buses[0],))

    def listed_unit(self, statement: Statement) -> int:
        """Takes `[ID] FROM BUS I`, or a unit's name."""
        units = self.case.names.gen
        unit = "1" if statement.next_is("FROM") else statement.word()
        if statement.is_finished:
            return units.row(unit)
        statement.expect("FROM", "AT")
        statement.accept("BUS")
        word = statement.word()
        statement.finish()
        bus = self.case.names.bus.keys[self.bus(word)]
        if f"{bus}:{unit}" not in units:
            raise InputError(f"there is no unit {quoted(unit)} at bus {bus}")
        return units.row(f"{bus}:{unit}")

    def sending_rows(self, branch: WholeBranch) -> dict[int, int]:
        """The windings or sections at its sending ends, each with that bus. The default is its first end."""
        return {
            row: bus
            for bus in branch.sending or branch.ends[:1]
            for row in branch.rows
            if bus in (self._from_bus[row], self._to_bus[row])
        }

    def spelled_from(self, row: int, bus: int) -> str:
        """The branch as a study names it with this end first, and with its circuit in case it gains a twin."""
        keys = self.case.names.bus.keys
        other = self._from_bus[row] + self._to_bus[row] - bus
        return f"{keys[bus]}-{keys[other]}:{self._circuit_of(row)}"

    def _circuit_of(self, row: int) -> str:
        return self.case.names.branch.keys[row].partition(":")[2] or self.case.branches.circuit[row] or "1"

    def _buses_of(self, rows: tuple[int, ...]) -> Counter[int]:
        return Counter(ends[row] for row in rows for ends in (self._from_bus, self._to_bus))

    @cached_property
    def _whole_of_row(self) -> list[WholeBranch]:
        wholes = [
            WholeBranch((row,), ends)
            for row, ends in enumerate(zip(self._from_bus, self._to_bus, strict=True))
        ]
        for group in self.case.names.branch.groups:
            whole = WholeBranch(group.rows, self._outer_ends(group.rows))
            for row in group.rows:
                wholes[row] = whole
        return wholes

    def _outer_ends(self, rows: tuple[int, ...]) -> tuple[int, ...]:
        """Windings all run to their star point, and two may come from one bus. Sections form a chain."""
        if len({self._to_bus[row] for row in rows}) == 1:
            return tuple(self._from_bus[row] for row in rows)
        ends = tuple(bus for bus, uses in self._buses_of(rows).items() if uses == 1)
        return ends or (self._from_bus[rows[0]],)

    @cached_property
    def _circuits(self) -> dict[tuple[int, ...], dict[str, WholeBranch]]:
        """By sorted buses and circuit. A line is found by any of its sections too."""
        circuits: dict[tuple[int, ...], dict[str, WholeBranch]] = defaultdict(dict)
        for row, whole in enumerate(self._whole_of_row):
            ends = tuple(sorted((self._from_bus[row], self._to_bus[row])))
            circuits[ends][_without_spaces(self._circuit_of(row))] = whole
        for group in self.case.names.branch.groups:
            whole, circuit = self._whole_of_row[group.rows[0]], group.id.partition(":")[2] or "1"
            circuits[tuple(sorted(whole.ends))].setdefault(_without_spaces(circuit), whole)
        return circuits

    @cached_property
    def _named(self) -> dict[str, list[int]]:
        named = defaultdict(list)
        for row, name in enumerate(self.case.buses.name):
            if name:
                named[_without_spaces(name)].append(row)
        return named

    def _by_name_and_voltage(self, text: str) -> list[int]:
        """A name may end in a digit, and a long one runs into its voltage, so every split is tried."""
        return [
            row
            for split in range(max(len(text) - 8, 1), len(text))
            if text[split:].replace(".", "", 1).isdecimal()
            for row in self._named.get(text[:split], ())
            if abs(self.case.buses.base_kv[row] - float(text[split:])) < _SAME_KV
        ]


def _without_spaces(text: str) -> str:
    return "".join(normalize("NFKC", text).split()).upper()
