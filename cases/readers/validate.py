"""The one way from any reader's tables to a network that the solvers can trust."""

from collections.abc import Sequence
from dataclasses import fields, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...decode.display import printable
from ...errors import InputError
from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.network import ISOLATED, PQ, Branches, Buses, DcLines, Gens, Network, make_network
from .balance import branch_admittances
from .notes import Notes
from .stored_solution import stored_solution_warnings

TIE_X = 1e-5  # pu: too small to see in a voltage, and large enough to leave the Jacobian well scaled
_LARGEST = 1e15  # whole numbers are exact below this, and products of a few values stay finite
_LIMITS = {
    "rating_mva",
    "emergency_mva",
    "p_min_mw",
    "p_max_mw",
    "q_min_mvar",
    "q_max_mvar",
    "vm_min",
    "vm_max",
}
_KINDS = {Buses: "bus", Branches: "branch", Gens: "generator", DcLines: "DC line"}


class Tables(NamedTuple):
    """A case as its file has it: elements refer to buses by number, and any number may be a float."""

    base_mva: float
    buses: Buses
    branches: Branches
    gens: Gens
    dclines: DcLines


def checked_network(tables: Tables, notes: Notes) -> Network:
    """The network, with the warnings of `notes` and of the comparison with its stored solution."""
    network = validated(tables, notes)
    return replace(network, warnings=notes.warnings() + stored_solution_warnings(network))


def validated(tables: Tables, notes: Notes) -> Network:
    """Refuse what cannot be a grid, and approximate what the model has no place for."""
    base_mva, buses, branches, gens, dclines = tables
    if not 1e-6 <= base_mva <= 1e9:
        raise InputError(f"the base power of {base_mva:g} MVA cannot be right")
    if not len(buses):
        raise InputError("the case has no buses")
    for table in tables[1:]:
        _check_finite(table)
    buses = _checked_buses(buses)
    branches = _checked_branches(branches, notes)
    gens = _checked_gens(gens, buses, notes)
    branches, gens, dclines = (_with_bus_rows(table, buses) for table in (branches, gens, dclines))
    buses, branches = _without_loops(buses, branches, base_mva, notes)
    return make_network(base_mva, buses, branches, gens, dclines)


def _label(table: Any, row: int) -> str:
    ends = [name for name in ("number", "bus", "from_bus", "to_bus") if hasattr(table, name)]
    return "-".join(f"{getattr(table, name)[row]:.15g}" for name in ends)


def _refuse(table: Any, bad: Flags, cause: str, values: Floats | Ints) -> None:
    """`cause` has a `{}` for the first bad row's value."""
    if bad.any():
        row = int(bad.argmax())
        element = f"{_KINDS[type(table)]} {_label(table, row)} (number {row + 1} in the file)"
        raise InputError(f"{element}: {cause.format(f'{values[row]:.15g}')}")


def _check_finite(table: Any) -> None:
    for field in fields(table):
        column = getattr(table, field.name)
        if isinstance(column, np.ndarray) and column.ndim == 1:
            bad = np.isnan(column) if field.name in _LIMITS else ~(np.abs(column) < _LARGEST)
            _refuse(table, bad, f"{field.name} is {{}}, which is not a usable number", column)


def _checked_buses(buses: Buses) -> Buses:
    number = buses.number
    _refuse(buses, (number < 0) | (number % 1 != 0), "a bus number must be whole and not negative", number)
    repeated = np.ones(len(buses), bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    _refuse(buses, repeated, "an earlier bus is numbered {} too", number)
    _refuse(buses, ~np.isin(buses.kind, range(PQ, ISOLATED + 1)), "type {} is not 1, 2, 3 or 4", buses.kind)
    _refuse(buses, buses.base_kv < 0, "the base of {} kV is negative", buses.base_kv)
    return replace(
        buses,
        number=number.astype(np.int64),
        kind=buses.kind.astype(np.int64),
        vm=np.where(buses.vm > 0, buses.vm, 1.0),  # a dead bus needs somewhere to start once it is live
        name=_shown(buses.name),
    )


def _checked_branches(branches: Branches, notes: Notes) -> Branches:
    tap = branches.tap
    _refuse(branches, (tap < 1e-3) | (tap > 1e3), "a ratio of {} cannot be right", tap)
    ratings = {"rating_mva": branches.rating_mva, "emergency_mva": branches.emergency_mva}
    for rating in ratings.values():
        _refuse(branches, rating < 0, "the rating of {} MVA is negative", rating)
    ties = np.abs(branches.x) < 1e-12
    notes.add_all(
        f"branches with no reactance were given {TIE_X:.5f} pu",
        (_label(branches, row) for row in np.flatnonzero(ties).tolist()),
    )
    return replace(
        branches,
        x=np.where(ties, TIE_X, branches.x),
        circuit=_shown(branches.circuit),
        name=_shown(branches.name),
        **{name: np.where(rating < _LARGEST, rating, 0.0) for name, rating in ratings.items()},
    )


def _checked_gens(gens: Gens, buses: Buses, notes: Notes) -> Gens:
    unusable = (gens.v_set <= 0) | (gens.v_set >= 2)
    holding = gens.on & np.isin(gens.bus, buses.number[(buses.kind != PQ) & (buses.kind != ISOLATED)])
    _refuse(gens, unusable & holding, "a set-point of {} is not a voltage in pu", gens.v_set)
    for low in (gens.q_min_mvar, gens.p_min_mw):
        _refuse(gens, low >= _LARGEST, "a lower limit of {} cannot be met", low)
    for high in (gens.q_max_mvar, gens.p_max_mw):
        _refuse(gens, high <= -_LARGEST, "an upper limit of {} cannot be met", high)
    crossed = gens.q_min_mvar > gens.q_max_mvar
    notes.add_all(
        "Qmin was above Qmax, and the two were swapped, for the units at buses",
        (_label(gens, row) for row in np.flatnonzero(crossed).tolist()),
    )
    return replace(
        gens,
        v_set=np.where(unusable, 1.0, gens.v_set),
        q_min_mvar=np.minimum(gens.q_min_mvar, gens.q_max_mvar),
        q_max_mvar=np.maximum(gens.q_min_mvar, gens.q_max_mvar),
        id=_shown(gens.id),
        name=_shown(gens.name),
    )


def _shown(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(text and printable(" ".join(text.split())) for text in texts)


def _with_bus_rows(table: Any, buses: Buses) -> Any:
    order = np.argsort(buses.number)
    ends = {}
    for name in ("bus",) if isinstance(table, Gens) else ("from_bus", "to_bus"):
        numbers = getattr(table, name)
        ends[name] = order.take(np.searchsorted(buses.number[order], numbers), mode="clip")
        _refuse(table, buses.number[ends[name]] != numbers, "there is no bus {}", numbers)
    return replace(table, **ends)


def _without_loops(buses: Buses, branches: Branches, base_mva: float, notes: Notes) -> tuple[Buses, Branches]:
    """A branch from a bus to itself is, to the rest of the grid, only a shunt."""
    loops = branches.from_bus == branches.to_bus
    if not loops.any():
        return buses, branches
    notes.add_all(
        "branches from a bus to itself became shunts at buses", buses.number[branches.from_bus[loops]]
    )
    shunt = np.zeros(len(buses), np.complex128)
    admittance = sum(branch_admittances(branches))
    np.add.at(shunt, branches.from_bus[loops], (admittance * branches.on)[loops] * base_mva)
    columns = {field.name: getattr(branches, field.name) for field in fields(branches)}
    kept = {
        name: tuple(compress(column, ~loops)) if isinstance(column, tuple) else column[~loops]
        for name, column in columns.items()
    }
    buses = replace(buses, shunt_mw=buses.shunt_mw + shunt.real, shunt_mvar=buses.shunt_mvar + shunt.imag)
    return buses, replace(branches, **kept)
