"""Checking the tables of any reader, and making a `Network` of them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...decode.display import printable
from ...errors import InputError
from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.controls import Controls, ControlSteps
from ...grid.model.names import Names
from ...grid.model.network import (
    ISOLATED,
    OWN_BUS,
    PQ,
    Branches,
    Buses,
    Converters,
    DcLines,
    Gens,
    Network,
    make_network,
)
from ...grid.model.tables import empty_table
from .columns import bus_rows, kept_rows
from .limits import with_usable_voltage_limits, without_placeholder_ratings
from .mismatch import branch_admittances
from .notes import Notes
from .stored_solution import stored_solution_warnings, with_stored_targets
from .validate_controls import checked_controls

TIE_X = 1e-5  # pu: too small to see in a voltage, and large enough to leave the Jacobian well scaled
_LARGEST = 1e15  # whole numbers are exact below this, and products of a few values stay finite
_LIMITS = {
    "rating_mva",
    "emergency_mva",
    "most_drop_pu",
    "most_rise_pu",
    "p_min_mw",
    "p_max_mw",
    "q_min_mvar",
    "q_max_mvar",
    "vm_min",
    "vm_max",
}
_KINDS = {Buses: "bus", Branches: "branch", Gens: "generator", DcLines: "DC line", Converters: "converter"}
Regulators = TypeVar("Regulators", Gens, Converters)


class Tables(NamedTuple):
    """A case as its file has it: elements refer to buses by number, and any number may be a float.

    They refer to branches, DC lines and controls by row.
    """

    base_mva: float
    buses: Buses
    branches: Branches
    gens: Gens
    dclines: DcLines
    converters: Converters = empty_table(Converters)
    controls: Controls = empty_table(Controls)
    control_steps: ControlSteps = empty_table(ControlSteps)
    frequency_hz: float = 0.0


def checked_network(tables: Tables, notes: Notes, *, file_has_numbers: bool = True) -> Network:
    """The network, with the warnings of `notes` and of the comparison with its stored solution.

    The notes give buses by number, so that the record can be found in the file.
    Where the numbers are our own, they give labels instead.
    """
    network = validated(tables, notes)
    called = str if file_has_numbers else partial(_labelled, network.names)
    far_from_solved = stored_solution_warnings(network)
    if not far_from_solved:
        network = with_stored_targets(network)
    return replace(network, warnings=notes.warnings(called) + far_from_solved)


def _labelled(names: Names, text: str) -> str:
    """A bus's number or a branch's ends, alone or after a word for its kind, as a label. Other text stays."""
    kind, space, key = text.rpartition(" ")
    elements = names.gen if kind == "generator" else names.branch if "-" in key else names.bus
    return kind + space + elements.label_of(key) if kind in ("", "branch", "shunt", "generator") else text


def validated(tables: Tables, notes: Notes) -> Network:
    """Refuse what cannot be a grid, and approximate what the model has no place for."""
    base_mva, buses, branches, gens, dclines, converters, controls, steps, frequency_hz = tables
    if not 1e-6 <= base_mva <= 1e9:
        raise InputError(f"the base power of {base_mva:g} MVA cannot be right")
    if not len(buses):
        raise InputError("the case has no buses")
    if frequency_hz and not 1 <= frequency_hz <= 1000:
        notes.add("left out, as it cannot be the base frequency in Hz", f"{frequency_hz:g}")
        frequency_hz = 0.0
    buses = _checked_load_shares(buses, notes)
    for table in (buses, branches, gens, dclines, converters):
        _check_finite(table)
    buses = with_usable_voltage_limits(_checked_buses(buses), notes)
    branches = without_placeholder_ratings(_checked_branches(branches, notes), notes)
    gens = _checked_gens(gens, buses, notes)
    converters = _checked_regulators(converters, dclines.on[converters.dcline], "converters", notes)
    _refuse(dclines, dclines.p_min_mw > dclines.p_max_mw, "Pmin of {} MW is above Pmax", dclines.p_min_mw)
    controls, steps = checked_controls(controls, steps, buses, branches, notes)
    branches, gens, dclines, converters = (
        _with_bus_rows(table, buses) for table in (branches, gens, dclines, converters)
    )
    _note_rival_set_points(buses, gens, converters, dclines, notes)
    buses, branches = _without_loops(buses, branches, base_mva, notes)
    return make_network(
        base_mva,
        buses,
        branches,
        gens,
        dclines,
        converters=converters,
        controls=controls,
        control_steps=steps,
        frequency_hz=frequency_hz,
    )


def _as_in_file(table: Any, row: int) -> str:
    ends = [name for name in ("number", "bus", "from_bus", "to_bus") if hasattr(table, name)]
    return "-".join(f"{getattr(table, name)[row]:.15g}" for name in ends)


def _refuse(table: Any, bad: Flags, cause: str, values: Floats | Ints) -> None:
    """`cause` has a `{}` for the first bad row's value."""
    if bad.any():
        row = int(bad.argmax())
        element = f"{_KINDS[type(table)]} {_as_in_file(table, row)} (number {row + 1} in the file)"
        raise InputError(f"{element}: {cause.format(f'{values[row]:.15g}')}")


def _check_finite(table: Any) -> None:
    for field in fields(table):
        column = getattr(table, field.name)
        if isinstance(column, np.ndarray) and column.ndim == 1:
            bad = np.isnan(column) if field.name in _LIMITS else ~(np.abs(column) < _LARGEST)
            _refuse(table, bad, f"{field.name} is {{}}, which is not a usable number", column)


def _checked_load_shares(buses: Buses, notes: Notes) -> Buses:
    current, impedance = buses.load_current_share, buses.load_impedance_share
    notes.add_all(
        "ZIP loads whose parts add up to nothing are left out, at buses",
        (_as_in_file(buses, row) for row in np.flatnonzero(np.isnan(current + impedance)).tolist()),
    )
    return replace(
        buses, load_current_share=np.nan_to_num(current), load_impedance_share=np.nan_to_num(impedance)
    )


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
    for rating in (branches.rating_mva, branches.emergency_mva):
        _refuse(branches, rating < 0, "the rating of {} MVA is negative", rating)
    ties = np.abs(branches.x) < 1e-12
    notes.add_all(
        f"branches with no reactance were given {TIE_X:.5f} pu",
        (_as_in_file(branches, row) for row in np.flatnonzero(ties).tolist()),
    )
    return replace(
        branches,
        x=np.where(ties, TIE_X, branches.x),
        open_end=np.where(branches.on, 0, branches.open_end),
        circuit=_shown(branches.circuit),
        name=_shown(branches.name),
        group=_shown(branches.group),
        group_name=_shown(branches.group_name),
    )


def _checked_gens(gens: Gens, buses: Buses, notes: Notes) -> Gens:
    at_pv_bus = np.isin(gens.bus, buses.number[(buses.kind != PQ) & (buses.kind != ISOLATED)])
    _refuse(gens, gens.p_min_mw >= _LARGEST, "a lower limit of {} cannot be met", gens.p_min_mw)
    _refuse(gens, gens.p_max_mw <= -_LARGEST, "an upper limit of {} cannot be met", gens.p_max_mw)
    gens = _checked_regulators(gens, gens.on & gens.regulates & at_pv_bus, "units", notes)
    return replace(gens, id=_shown(gens.id), name=_shown(gens.name))


def _checked_regulators(table: Regulators, regulating: Flags, plural: str, notes: Notes) -> Regulators:
    """The columns of voltage control, which units and converters share."""
    q_min, q_max = table.q_min_mvar, table.q_max_mvar
    unusable = (table.v_set <= 0) | (table.v_set >= 2)
    _refuse(table, unusable & regulating, "a set-point of {} is not a voltage in pu", table.v_set)
    _refuse(table, q_min >= _LARGEST, "a lower limit of {} cannot be met", q_min)
    _refuse(table, q_max <= -_LARGEST, "an upper limit of {} cannot be met", q_max)
    for remark, rows in (
        ("Qmin was above Qmax, and the two were swapped", q_min > q_max),
        ("a share of reactive power that was not above 0 was taken as 1", regulating & (table.q_share <= 0)),
    ):
        places = (_as_in_file(table, row) for row in np.flatnonzero(rows).tolist())
        notes.add_all(f"{remark}, for the {plural} at buses", places)
    return replace(
        table,
        v_set=np.where(unusable, 1.0, table.v_set),
        q_min_mvar=np.minimum(q_min, q_max),
        q_max_mvar=np.maximum(q_min, q_max),
        q_share=np.where(table.q_share > 0, table.q_share, 1.0),
        remote_bus=np.where(table.remote_bus == table.bus, OWN_BUS, table.remote_bus),
    )


def _note_rival_set_points(
    buses: Buses, gens: Gens, converters: Converters, dclines: DcLines, notes: Notes
) -> None:
    """Name the buses whose voltage is regulated from more than one bus, to set-points that differ, or in a chain."""
    regulating = gens.on & gens.regulates & ~np.isin(buses.kind[gens.bus], (PQ, ISOLATED))
    set_points: dict[int, dict[int, float]] = defaultdict(dict)
    for table, rows in ((gens, regulating), (converters, dclines.on[converters.dcline])):
        columns = (column[rows].tolist() for column in (table.bus, table.remote_bus, table.v_set))
        for bus, remote, v_set in zip(*columns, strict=True):
            set_points[bus if remote == OWN_BUS else remote][bus] = v_set
    notes.add_all(
        "regulators of one voltage have different set-points, of which only one can hold, at buses",
        (
            buses.number[bus]
            for bus, asked in set_points.items()
            if max(asked.values()) - min(asked.values()) > 1e-4
        ),
    )
    remote = [(own, bus) for bus, asked in set_points.items() for own in asked if own != bus]
    held_by_others = {bus for _, bus in remote}
    notes.add_all(
        "remote control is given up, as other regulators hold the unit's own bus, at buses",
        (buses.number[own] for own, _ in remote if own in held_by_others),
    )


def _shown(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(text and printable(" ".join(text.split())) for text in texts)


def _with_bus_rows(table: Any, buses: Buses) -> Any:
    columns = {}
    for name in ("bus", "remote_bus") if hasattr(table, "bus") else ("from_bus", "to_bus"):
        numbers = getattr(table, name)
        rows, known = bus_rows(buses, numbers)
        own = (numbers == OWN_BUS) & (name == "remote_bus")
        _refuse(table, ~known & ~own, "there is no bus {}", numbers)
        columns[name] = np.where(own, OWN_BUS, rows)
    return replace(table, **columns)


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
    buses = replace(buses, shunt_mw=buses.shunt_mw + shunt.real, shunt_mvar=buses.shunt_mvar + shunt.imag)
    return buses, kept_rows(branches, ~loops)
