"""From MATPOWER's matrices, however they were stored, to a network."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...errors import InputError
from ...grid.arrays import Floats
from ...grid.model.network import Branches, Buses, DcLines, Gens, Network
from ...grid.model.tables import make_table
from .notes import Notes
from .validate import Tables, checked_network

# The leading columns of each matrix, as far as the last that matters here.
_COLUMNS = {
    "bus": "number kind pd qd gs bs area vm va base_kv zone vmax vmin",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin",
    "branch": "from_bus to_bus r x b rate_a rate_b rate_c tap shift status",
    "dcline": "from_bus to_bus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1",
}
_THREE_PHASE = ("bus3p", "gen3p", "load3p", "line3p", "xfmr3p", "shunt3p", "buslink")


def network_from_matrices(case: Mapping[str, Any]) -> Network:
    """`case` has the fields of MATPOWER's `mpc`, as arrays or nested lists. Raises `InputError`."""
    for field in ("baseMVA", "bus", "gen", "branch"):
        if field not in case:
            raise InputError(f"not a MATPOWER case: it has no '{field}'")
    base_mva = _numbers(case, "baseMVA")
    if base_mva.size != 1:
        raise InputError("baseMVA should be one number")
    notes = Notes()
    notes.add_all(
        "three-phase data is left out",
        (field for field in _THREE_PHASE if getattr(case.get(field), "size", 0)),
    )
    tables = Tables(
        base_mva.item(), _buses(case, notes), _branches(case, notes), _gens(case, notes), _dclines(case)
    )
    return checked_network(tables, notes)


def _buses(case: Mapping[str, Any], notes: Notes) -> Buses:
    bus = _columns(case, "bus")
    return make_table(
        Buses,
        number=bus.number,
        kind=bus.kind,
        load_mw=bus.pd,
        load_mvar=bus.qd,
        shunt_mw=bus.gs,
        shunt_mvar=bus.bs,
        vm=bus.vm,
        va_degrees=bus.va,
        base_kv=bus.base_kv,
        vm_min=bus.vmin,
        vm_max=bus.vmax,
        area=tuple(f"{area:.15g}" for area in bus.area.tolist()),
        zone=np.where(np.abs(bus.zone) < 1e9, bus.zone, 0).astype(np.int64),
        name=_names(case, "bus_name", len(bus.number), notes),
    )


def _branches(case: Mapping[str, Any], notes: Notes) -> Branches:
    branch = _columns(case, "branch")
    count = len(branch.r)
    return make_table(
        Branches,
        from_bus=branch.from_bus,
        to_bus=branch.to_bus,
        r=branch.r,
        x=branch.x,
        b=branch.b,
        tap=np.where(branch.tap == 0, 1.0, branch.tap),
        shift_degrees=branch.shift,
        from_shunt=np.zeros(count, complex),
        to_shunt=np.zeros(count, complex),
        rating_mva=branch.rate_a,
        emergency_mva=branch.rate_b,
        on=branch.status > 0,
        circuit=("",) * count,
        name=_names(case, "branch_name", count, notes),
    )


def _gens(case: Mapping[str, Any], notes: Notes) -> Gens:
    gen = _columns(case, "gen")
    count = len(gen.bus)
    return make_table(
        Gens,
        bus=gen.bus,
        p_mw=gen.pg,
        q_mvar=gen.qg,
        v_set=gen.vg,
        p_min_mw=gen.pmin,
        p_max_mw=gen.pmax,
        q_min_mvar=gen.qmin,
        q_max_mvar=gen.qmax,
        base_mva=np.where(np.isfinite(gen.mbase), gen.mbase, 0.0),  # converters write NaN for "not known"
        source_x=np.zeros(count),
        on=gen.status > 0,
        cost=_costs(case, count, notes),
        id=("",) * count,
        name=_names(case, "gen_name", count, notes),
        intermittent=np.isin(_names(case, "genfuel", count, notes), ("wind", "solar")),
    )


def _dclines(case: Mapping[str, Any]) -> DcLines:
    line = _columns(case, "dcline")
    return make_table(
        DcLines,
        from_bus=line.from_bus,
        to_bus=line.to_bus,
        p_mw=line.pf,
        fixed_loss_mw=line.loss0,
        loss_share=line.loss1,
        from_mvar=line.qf,
        to_mvar=line.qt,
        on=line.status > 0,
    )


def _numbers(case: Mapping[str, Any], field: str) -> Floats:
    try:
        values = np.array(case.get(field, ()), ndmin=2)
    except ValueError:
        raise InputError(f"the rows of '{field}' differ in length") from None
    if values.dtype.kind not in "biuf" or values.ndim != 2:
        raise InputError(f"'{field}' should hold only real numbers, in rows and columns")
    return values.astype(float)


def _columns(case: Mapping[str, Any], field: str) -> SimpleNamespace:
    names = _COLUMNS[field].split()
    values = _numbers(case, field)
    if not values.size:
        values = np.empty((0, len(names)))
    if values.shape[1] < len(names):
        raise InputError(f"'{field}' has {values.shape[1]} columns and needs {len(names)}")
    columns = dict(zip(names, values[:, : len(names)].T.copy(), strict=True))
    if (unknown := np.isnan(columns.get("status", ()))).any():
        raise InputError(f"row {unknown.argmax() + 1} of '{field}': the status is not a number")
    return SimpleNamespace(**columns)


def _costs(case: Mapping[str, Any], count: int, notes: Notes) -> Floats:
    """The rows for active power; any more are for reactive power."""
    cost = _numbers(case, "gencost")[:count]
    if cost.size:
        if len(cost) == count and cost.shape[1] > 4 and np.isfinite(cost).all():
            model, terms = cost[:, 0], cost[:, 3]
            fits = (
                (terms >= 0) & (terms % 1 == 0) & (terms <= (cost.shape[1] - 4) / np.where(model == 1, 2, 1))
            )
            if (fits & np.isin(model, (1, 2))).all():
                return cost
        notes.add("left out, as it does not give each generator a usable cost", "gencost")
    return np.zeros((count, 0))


def _names(case: Mapping[str, Any], field: str, count: int, notes: Notes) -> tuple[str, ...]:
    """The first column of a cell array, which may also be written as one row."""
    if field in case:
        rows = case[field] if isinstance(case[field], list | tuple) else []
        rows = rows[0] if len(rows) == 1 < count and isinstance(rows[0], list) else rows
        names = tuple(row[0] if isinstance(row, list) and row else row for row in rows)
        if len(names) == count and all(isinstance(name, str) for name in names):
            return names  # pyright: ignore[reportReturnType]
        notes.add("left out, as it does not give each element one name", field)
    return ("",) * count
