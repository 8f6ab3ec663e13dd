"""A case being put together one element at a time, for the formats that are lists of records."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from ...grid.model.network import PQ, PV, Branches, Buses, DcLines, Gens
from ...grid.model.tables import empty_table, make_table
from .notes import Notes
from .validate import Tables

# Each record's attributes are the columns of its table in grid/network.py, with buses by number.


@dataclass(slots=True)
class DraftBus:
    number: int
    name: str = ""
    base_kv: float = 0.0
    kind: int = PQ
    area: str = ""
    vm: float = 1.0
    va_degrees: float = 0.0
    vm_min: float = 0.9
    vm_max: float = 1.1
    load_mw: float = 0.0
    load_mvar: float = 0.0
    shunt_mw: float = 0.0
    shunt_mvar: float = 0.0

    def add_load(self, mva: complex) -> None:
        self.load_mw += mva.real
        self.load_mvar += mva.imag

    def add_shunt(self, mva: complex) -> None:
        """`mva` is the admittance times the base power: a capacitor's is positive imaginary."""
        self.shunt_mw += mva.real
        self.shunt_mvar += mva.imag


def inner_bus(number: int, name: str, beside: DraftBus, vm: float, va_degrees: float) -> DraftBus:
    """A point inside a piece of equipment, whose voltage nobody has to keep within limits."""
    return DraftBus(number, name, beside.base_kv, PQ, beside.area, vm, va_degrees, vm_min=0.0, vm_max=2.0)


@dataclass(slots=True)
class DraftBranch:
    from_bus: int
    to_bus: int
    r: float
    x: float
    on: bool
    b: float = 0.0
    tap: float = 1.0
    shift_degrees: float = 0.0
    from_shunt: complex = 0j
    to_shunt: complex = 0j
    rating_mva: float = 0.0
    emergency_mva: float = 0.0
    circuit: str = ""
    name: str = ""


@dataclass(slots=True)
class DraftGen:
    bus: int
    on: bool
    v_set: float
    p_mw: float = 0.0
    q_mvar: float = 0.0
    p_min_mw: float = 0.0
    p_max_mw: float = 0.0
    q_min_mvar: float = -inf
    q_max_mvar: float = inf
    base_mva: float = 0.0
    source_x: float = 0.0
    id: str = ""
    name: str = ""


@dataclass(slots=True)
class DraftDcLine:
    """A DC line, or anything else that moves a set power between two buses."""

    from_bus: int
    to_bus: int
    on: bool
    p_mw: float = 0.0
    loss_mw: float = 0.0
    from_mvar: float = 0.0
    to_mvar: float = 0.0

    @property
    def loss_share(self) -> float:
        """Losses go with the flow where there is one, so that a line set to 0 MW loses nothing."""
        return self.loss_mw / abs(self.p_mw) if abs(self.p_mw) > abs(self.loss_mw) else 0.0

    @property
    def fixed_loss_mw(self) -> float:
        return 0.0 if self.loss_share else self.loss_mw


@dataclass
class Draft:
    base_mva: float
    buses: list[DraftBus] = field(default_factory=list)
    branches: list[DraftBranch] = field(default_factory=list)
    gens: list[DraftGen] = field(default_factory=list)
    links: list[DraftDcLine] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)

    def release_fixed_units(self) -> None:
        """A unit with no reactive range holds no voltage, whatever set-point its record carries."""
        set_points = {gen.bus: gen.v_set for gen in self.gens if gen.q_min_mvar != gen.q_max_mvar}
        fixed = [gen for gen in self.gens if gen.q_min_mvar == gen.q_max_mvar]
        buses = {bus.number: bus for bus in self.buses}
        for gen in fixed:
            bus = buses[gen.bus]
            if bus.kind == PV:
                gen.q_mvar, gen.v_set = gen.q_max_mvar, set_points.get(gen.bus, bus.vm)
        for bus in (buses[gen.bus] for gen in fixed if gen.bus not in set_points):
            bus.kind = PQ if bus.kind == PV else bus.kind

    def tables(self) -> Tables:
        return Tables(
            self.base_mva,
            _table(Buses, self.buses),
            _table(Branches, self.branches),
            _table(Gens, self.gens),
            _table(DcLines, self.links),
        )


def _table(table: type[Any], records: list[Any]) -> Any:
    columns = {}
    for name, empty in vars(empty_table(table)).items():
        if name == "cost":
            columns[name] = np.zeros((len(records), 0))
        elif not records or hasattr(records[0], name):
            values = [getattr(record, name) for record in records]
            columns[name] = tuple(values) if isinstance(empty, tuple) else np.array(values, empty.dtype)
    return make_table(table, **columns)
