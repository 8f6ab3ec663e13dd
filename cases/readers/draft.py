"""A case being put together one element at a time, for the formats that are lists of records."""

from dataclasses import dataclass, field
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Floats
from ...grid.model.controls import Controls, ControlSteps
from ...grid.model.network import OWN_BUS, PQ, PV, Branches, Buses, Converters, DcLines, Gens
from ...grid.model.ratings import MVA, at_both_ends
from ...grid.model.tables import empty_table, make_table
from .limits import NO_VM_MAX
from .notes import Notes
from .validate import Tables

_PLAIN_MVA = at_both_ends(MVA)

# Each record's attributes are the columns of its table in grid/model/, with buses by number.


@dataclass(slots=True)
class DraftBus:
    number: int
    name: str = ""
    base_kv: float = 0.0
    kind: int = PQ
    area: str = ""
    vm: float = 1.0
    va_degrees: float = 0.0
    zone: int = 0
    owner: int = 0
    vm_min: float = 0.9
    vm_max: float = 1.1
    emergency_vm_min: float = 0.0
    emergency_vm_max: float = 0.0
    load_mw: float = 0.0
    load_mvar: float = 0.0
    shunt_mw: float = 0.0
    shunt_mvar: float = 0.0
    current_load_mva: complex = 0j  # the parts of the load that go with the voltage, and with its square
    impedance_load_mva: complex = 0j

    def add_load(self, constant: complex, current: complex = 0j, impedance: complex = 0j) -> None:
        """The three parts of a ZIP load, each as the MVA that it draws at 1 pu. `vm` must be set first."""
        current, impedance = current * self.vm, impedance * self.vm**2
        self.load_mw += (constant + current + impedance).real
        self.load_mvar += (constant + current + impedance).imag
        self.current_load_mva += current
        self.impedance_load_mva += impedance

    @property
    def load_current_share(self) -> complex:
        return self._share_of_load(self.current_load_mva)

    @property
    def load_impedance_share(self) -> complex:
        return self._share_of_load(self.impedance_load_mva)

    @property
    def load_vm(self) -> float:
        return self.vm if self.current_load_mva or self.impedance_load_mva else 1.0

    def _share_of_load(self, mva: complex) -> complex:
        """NaN where the parts of the load cancel, and so leave nothing to be a share of."""

        def share(part: float, whole: float) -> float:
            if not part:
                return 0.0
            return part / whole if abs(whole) > 1e-9 * abs(part) else nan

        return complex(share(mva.real, self.load_mw), share(mva.imag, self.load_mvar))

    def add_shunt(self, mva: complex) -> None:
        """`mva` is the admittance times the base power: a capacitor's is positive imaginary."""
        self.shunt_mw += mva.real
        self.shunt_mvar += mva.imag


def inner_bus(number: int, name: str, beside: DraftBus, vm: float, va_degrees: float) -> DraftBus:
    """A point inside a piece of equipment, such as a transformer's star point. It has no voltage limits."""
    return DraftBus(
        number, name, beside.base_kv, PQ, beside.area, vm, va_degrees, vm_min=0.0, vm_max=NO_VM_MAX
    )


@dataclass(slots=True, eq=False)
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
    open_end: int = 0
    rating_weights: Floats = field(default_factory=lambda: _PLAIN_MVA)
    emergency_weights: Floats = field(default_factory=lambda: _PLAIN_MVA)
    group: str = ""
    group_name: str = ""
    inseparable: bool = False


def group_branches(branches: list[DraftBranch], group_id: str, name: str) -> None:
    """Make them trip as one."""
    for branch in branches:
        branch.group, branch.group_name = group_id, name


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
    runs_with_output: bool = False
    shares_imbalance: bool = True
    intermittent: bool = False
    regulates: bool = True
    remote_bus: int = OWN_BUS
    q_share: float = 1.0
    susceptance_limits: bool = False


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
    droop_mw_per_degree: float = 0.0
    p_min_mw: float = -inf
    p_max_mw: float = inf

    @property
    def loss_share(self) -> float:
        """Losses go with the flow where there is one, so that a line set to 0 MW loses nothing."""
        return self.loss_mw / abs(self.p_mw) if abs(self.p_mw) > abs(self.loss_mw) else 0.0

    @property
    def fixed_loss_mw(self) -> float:
        return 0.0 if self.loss_share else self.loss_mw


@dataclass(slots=True)
class DraftConverter:
    dcline: DraftDcLine
    bus: int
    v_set: float
    q_min_mvar: float = -inf
    q_max_mvar: float = inf
    remote_bus: int = OWN_BUS
    q_share: float = 1.0


class DraftStep(NamedTuple):
    position: float
    r_factor: float = 1.0
    x_factor: float = 1.0
    tap_factor: float = 1.0


@dataclass(slots=True)
class DraftControl:
    kind: int
    element: int | DraftBranch  # a bus's number, or one of the draft's branches
    position: float
    quantity: int
    regulated: int | DraftBranch
    low: float
    high: float
    steps: list[DraftStep]  # in any order
    end: int = 0
    continuous: bool = False


@dataclass
class Draft:
    base_mva: float
    buses: list[DraftBus] = field(default_factory=list)
    branches: list[DraftBranch] = field(default_factory=list)
    gens: list[DraftGen] = field(default_factory=list)
    links: list[DraftDcLine] = field(default_factory=list)
    converters: list[DraftConverter] = field(default_factory=list)
    controls: list[DraftControl] = field(default_factory=list)
    frequency_hz: float = 0.0
    notes: Notes = field(default_factory=Notes)

    def note_fixed_units(self) -> None:
        """Name the PV buses whose running regulators all have Qmin = Qmax."""
        regulators = [gen for gen in self.gens if gen.on and gen.regulates]
        fixed = {gen.bus for gen in regulators} - {
            gen.bus for gen in regulators if gen.q_min_mvar != gen.q_max_mvar
        }
        self.notes.add_all(
            "units with Qmin = Qmax hold no voltage unless q_limits is false, at buses",
            (bus.number for bus in self.buses if bus.kind == PV and bus.number in fixed),
        )

    def tables(self) -> Tables:
        rows = {
            id(record): row for records in (self.branches, self.links) for row, record in enumerate(records)
        }

        def references(records: list[Any], name: str) -> list[int]:
            """A bus by its number, and a branch or a DC line by its row."""
            targets = (getattr(record, name) for record in records)
            return [rows[id(to)] if isinstance(to, DraftBranch | DraftDcLine) else to for to in targets]

        controls = self.controls
        return Tables(
            self.base_mva,
            _table(Buses, self.buses),
            _table(Branches, self.branches),
            _table(Gens, self.gens, cost=np.zeros((len(self.gens), 0))),
            _table(DcLines, self.links),
            _table(Converters, self.converters, dcline=references(self.converters, "dcline")),
            _table(
                Controls,
                controls,
                element=references(controls, "element"),
                regulated=references(controls, "regulated"),
            ),
            _table(
                ControlSteps,
                [step for control in controls for step in control.steps],
                control=[row for row, control in enumerate(controls) for _ in control.steps],
            ),
            self.frequency_hz,
        )


def _table(table: type[Any], records: list[Any], **given: Any) -> Any:
    """Each column that is not `given` comes from the records' attribute of that name."""
    if not records:
        return empty_table(table)
    columns = {}
    for name, empty in vars(empty_table(table)).items():
        if name in given or hasattr(records[0], name):
            values = given[name] if name in given else [getattr(record, name) for record in records]
            columns[name] = tuple(values) if isinstance(empty, tuple) else np.array(values, empty.dtype)
    return make_table(table, **columns)
