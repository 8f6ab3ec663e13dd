"""IIDM's lines and transformers, which are in ohms and siemens, in per unit."""

import math
from collections import defaultdict
from typing import Any

from ....decode.display import quoted
from ....errors import InputError
from ....grid.model.network import ISOLATED
from ..draft import DraftBranch, DraftBus, inner_bus
from .nodes import BASE_MVA, Nodes, Row, is_connected, name_of, rows_of

_SIDES = {"ONE": "1", "TWO": "2", "THREE": "3"}
_PERMANENT = -1

Limits = dict[tuple[str, str], list[Row]]  # by element and side


def add_branches(model: Any, case: Nodes) -> dict[str, DraftBus]:
    """Returns the bus at the far end of each boundary line."""
    limits: Limits = defaultdict(list)
    for limit in rows_of(model, "loading_limits"):
        if limit["type"] in ("CURRENT", "APPARENT_POWER") and 0 < limit["value"] < 1e9:
            limits[limit["element_id"], _SIDES.get(limit["side"], "")].append(limit)

    def add(row: Row, branch: DraftBranch, *sides: str) -> None:
        connected = [is_connected(row, side) for side in sides]
        branch.on = all(connected)
        if any(connected) and not branch.on:
            case.notes.add("branches that are open at one end are out of service", name_of(row))
        ratings = [_ratings(limits[row["id"], side], case.at(row, side).base_kv) for side in sides]
        branch.rating_mva, branch.emergency_mva = (min(each) for each in zip(*ratings, strict=True))
        # The last character of a UCTE identifier is the order code, which tells parallel branches apart.
        branch.circuit = row["id"][-1] if model.source_format == "UCTE" else ""
        branch.name = name_of(row)
        case.branches.append(branch)

    for row in _by_id(model, "lines"):
        one, two = case.at(row, "1"), case.at(row, "2")
        branch = _branch(one, two, complex(row["r"], row["x"]), complex(row["g1"], row["b1"]))
        branch.to_shunt = complex(row["g2"], row["b2"]) * two.base_kv**2 / BASE_MVA
        add(row, branch, "1", "2")
    for row in _by_id(model, "2_windings_transformers"):
        add(row, _winding(row, "", case.at(row, "1"), case.at(row, "2")), "1", "2")
    for row in _by_id(model, "3_windings_transformers"):
        star = _inner(case, row, f"{name_of(row)} star", case.at(row, "1"), row["rated_u0"])
        case.store_voltage(star, row.get("v"), row.get("angle"))
        case.notes.add("three-winding transformers are three branches each, to the added buses", star.number)
        for side in "123":
            add(row, _winding(row, side, case.at(row, side), star), side)
            case.branches[-1].name += f" {side}"
    ends: dict[str, DraftBus] = {}
    for row in _by_id(model, "boundary_lines"):
        near, point = case.at(row), row["tie_line_id"] or row["id"]
        if point not in ends:
            ends[point] = _inner(case, row, row["pairing_key"] or f"{name_of(row)} end", near, near.base_kv)
        far = ends[row["id"]] = ends[point]
        case.store_voltage(far, row["boundary_v_mag"], row["boundary_v_angle"])
        add(row, _branch(near, far, complex(row["r"], row["x"]), complex(row["g"], row["b"])), "")
    joined = {bus for branch in case.branches if branch.on for bus in (branch.from_bus, branch.to_bus)}
    for bus in ends.values():
        bus.kind = bus.kind if bus.number in joined else ISOLATED
    return ends


def _by_id(model: Any, table: str) -> list[Row]:
    """Parallel branches are then counted in the same order in every snapshot."""
    return sorted(rows_of(model, table), key=lambda row: row["id"])


def _inner(case: Nodes, row: Row, name: str, beside: DraftBus, kv: float) -> DraftBus:
    bus = inner_bus(case.number_for(row["id"]), name, beside, beside.vm, beside.va_degrees)
    bus.base_kv = kv
    case.buses.append(bus)
    return bus


def _branch(one: DraftBus, two: DraftBus, ohms: complex, siemens: complex, ratio: float = 1.0) -> DraftBranch:
    """From bus one: an ideal transformer that multiplies its kV by `ratio`, a shunt, then the impedance."""
    impedance = ohms * BASE_MVA / two.base_kv**2
    return DraftBranch(
        one.number,
        two.number,
        impedance.real,
        impedance.imag,
        on=True,
        tap=two.base_kv / (ratio * one.base_kv),
        from_shunt=siemens * (ratio * one.base_kv) ** 2 / BASE_MVA,
    )


def _winding(row: Row, side: str, one: DraftBus, two: DraftBus) -> DraftBranch:
    if not 0 < row[f"rho{side}"] < math.inf:
        raise InputError(f"transformer {quoted(name_of(row))}: a rated voltage or a tap's ratio is 0")
    r, x, g, b = (row[f"{part}{side}_at_current_tap"] for part in "rxgb")
    branch = _branch(one, two, complex(r, x), complex(g, b), row[f"rho{side}"])
    branch.shift_degrees = -row[f"alpha{side}"]
    return branch


def _ratings(limits: list[Row], kv: float) -> tuple[float, float]:
    """The permanent limit and the temporary one that lasts longest, in MVA at nominal voltage."""

    def least_mva(duration_s: int) -> float:
        return min(
            (
                limit["value"] * (math.sqrt(3) * kv / 1000 if limit["type"] == "CURRENT" else 1)
                for limit in limits
                if limit["acceptable_duration"] == duration_s
            ),
            default=math.inf,
        )

    longest_s = max((limit["acceptable_duration"] for limit in limits), default=_PERMANENT)
    return least_mva(_PERMANENT), least_mva(longest_s)
