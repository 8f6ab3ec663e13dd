"""The network model: MATPOWER's, as one frozen table of columns for each kind of element.

Elements refer to a bus by its row in `Buses`, never by its number. Nothing writes into these arrays: a
changed network is a new `Network` that shares the columns that did not change.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from .names import Names

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
UNSTATED_PMAX_MW = 9999.0  # PSS/E's default, which cases converted from it keep


@dataclass(frozen=True, eq=False)
class Buses:
    number: Ints
    kind: Ints  # PQ, PV, REFERENCE or ISOLATED, as the case has it
    load_mw: Floats
    load_mvar: Floats
    shunt_mw: Floats  # consumed at 1 pu
    shunt_mvar: Floats  # injected at 1 pu
    vm: Floats  # the case's stored voltage, where the power flow starts
    va_degrees: Floats
    base_kv: Floats  # 0 where unknown
    vm_min: Floats
    vm_max: Floats
    area: tuple[str, ...]  # "" for a bus in no area
    name: tuple[str, ...]  # "" where the case has none

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True, eq=False)
class Branches:
    """Pi sections in per unit, behind an ideal transformer at the from end."""

    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats
    b: Floats  # total charging
    tap: Floats  # 1 for a line
    shift_degrees: Floats
    from_shunt: Complexes  # admittance on the bus side of each end, which trips with the branch
    to_shunt: Complexes
    rating_mva: Floats  # 0 is no limit
    emergency_mva: Floats  # 0 means that `rating_mva` holds after a contingency too
    on: Flags
    circuit: tuple[str, ...]  # "" where the file has no circuit ids
    name: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class Gens:
    bus: Ints
    p_mw: Floats
    q_mvar: Floats  # counts only at a PQ bus
    v_set: Floats
    p_min_mw: Floats
    p_max_mw: Floats
    q_min_mvar: Floats
    q_max_mvar: Floats
    base_mva: Floats
    source_x: Floats  # a RAW's source reactance on `base_mva`, which a GENCLS record needs; else 0
    on: Flags
    cost: Floats  # (gens, columns) in the layout of MATPOWER's gencost; no columns without costs
    id: tuple[str, ...]  # "" where the file has no ids
    name: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class DcLines:
    """Pairs of fixed injections: `p_mw` leaves the from bus and arrives less its losses."""

    from_bus: Ints
    to_bus: Ints
    p_mw: Floats
    fixed_loss_mw: Floats
    loss_share: Floats
    from_mvar: Floats  # injected into the bus
    to_mvar: Floats
    on: Flags

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    buses: Buses
    branches: Branches
    gens: Gens
    dclines: DcLines
    names: Names = field(repr=False)
    warnings: tuple[str, ...] = ()  # what the reader approximated or found odd

    def area_buses(self, area: str) -> Ints:
        """The rows of the buses in an area."""
        return self.names.area_rows[self.names.area(area)]


def make_network(
    base_mva: float,
    buses: Buses,
    branches: Branches,
    gens: Gens,
    dclines: DcLines,
    warnings: tuple[str, ...] = (),
) -> Network:
    """A network with its names worked out. `dataclasses.replace` does where only values change."""
    return Network(base_mva, buses, branches, gens, dclines, Names(buses, branches, gens, dclines), warnings)


def empty_table(table: type[Any]) -> Any:
    """A `Buses`, `Branches`, `Gens` or `DcLines` with no rows."""
    dtypes = {Ints: np.int64, Floats: np.float64, Complexes: np.complex128, Flags: np.bool_}
    return table(
        **{
            name: np.empty((0, 0) if name == "cost" else 0, dtypes[kind]) if kind in dtypes else ()
            for name, kind in table.__annotations__.items()
        }
    )


def no_network() -> Network:
    """The network of a study that has no case."""
    return make_network(100.0, *(empty_table(table) for table in (Buses, Branches, Gens, DcLines)))
