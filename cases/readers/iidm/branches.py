"""IIDM's lines and transformers, which are in ohms and siemens, in per unit."""

import math
from collections import defaultdict
from typing import NamedTuple

from ....decode.display import quoted
from ....errors import InputError
from ....grid.model.network import FROM_END_OPEN, TO_END_OPEN
from ..draft import DraftBranch, DraftBus, group_branches
from .buses import BASE_MVA, IidmDraft
from .ratings import Ratings
from .tables import IidmTables, Row, Terminal, is_connected, name_of


class BranchEnd(NamedTuple):
    branch: DraftBranch
    end: int  # 0 for the from end, 1 for the to end
    bus: DraftBus


class IidmBranches:
    """Adds the branches to a draft, and keeps where each went."""

    def __init__(self, tables: IidmTables, case: IidmDraft) -> None:
        self._tables, self._case = tables, case
        self._ratings = Ratings(tables, case)
        self.ends: dict[Terminal, BranchEnd] = {}
        self.boundary_buses: dict[str, DraftBus] = {}  # at the far end of each boundary line
        for row in tables.sorted_rows("lines"):
            self._add_line(row)
        for row in tables.sorted_rows("2_windings_transformers"):
            self._add_between_sides(row, _winding(row, "", case.bus_of(row, "1"), case.bus_of(row, "2")))
        for row in tables.sorted_rows("3_windings_transformers"):
            self._add_three_windings(row)
        self._add_boundary_lines(tables.sorted_rows("boundary_lines"))

    def _add_line(self, row: Row) -> None:
        one, two = self._case.bus_of(row, "1"), self._case.bus_of(row, "2")
        branch = _branch(one, two, complex(row["r"], row["x"]), complex(row["g1"], row["b1"]))
        branch.to_shunt = complex(row["g2"], row["b2"]) * two.base_kv**2 / BASE_MVA
        self._add_between_sides(row, branch)

    def _add_between_sides(self, row: Row, branch: DraftBranch) -> None:
        if is_connected(row, "1") != is_connected(row, "2"):
            branch.open_end = TO_END_OPEN if is_connected(row, "1") else FROM_END_OPEN
        self._add(row, branch, name_of(row), ["1", "2"])

    def _add_three_windings(self, row: Row) -> None:
        case = self._case
        star = case.add_inner_bus(row["id"], f"{name_of(row)} star", case.bus_of(row, "1"), row["rated_u0"])
        case.store_voltage(star, row.get("v"), row.get("angle"))
        case.notes.add("three-winding transformers are three branches each, to the added buses", star.number)
        energised = any(is_connected(row, side) for side in "123")
        for side in "123":
            branch = _winding(row, side, case.bus_of(row, side), star)
            if energised and not is_connected(row, side):
                branch.open_end = FROM_END_OPEN
            self._add(row, branch, f"{name_of(row)} {side}", [side])
        group_branches(case.branches[-3:], row["id"], name_of(row))

    def _add_boundary_lines(self, rows: list[Row]) -> None:
        """The two halves of a tie line meet at one bus, and trip as one."""
        case = self._case
        energised = {row["tie_line_id"] for row in rows if is_connected(row)}
        far_buses: dict[str, DraftBus] = {}
        halves: dict[str, list[DraftBranch]] = defaultdict(list)
        for row in rows:
            near, whole_line = case.bus_of(row), row["tie_line_id"] or row["id"]
            if whole_line not in far_buses:
                name = row["pairing_key"] or f"{name_of(row)} end"
                far_buses[whole_line] = case.add_inner_bus(row["id"], name, near, near.base_kv)
            far = self.boundary_buses[row["id"]] = far_buses[whole_line]
            case.store_voltage(far, row["boundary_v_mag"], row["boundary_v_angle"])
            branch = _branch(near, far, complex(row["r"], row["x"]), complex(row["g"], row["b"]))
            if whole_line in energised and not is_connected(row):
                branch.open_end = FROM_END_OPEN
            self._add(row, branch, name_of(row), [""])
            halves[row["tie_line_id"]].append(branch)
        for tie_line, branches in halves.items():
            if tie_line:
                group_branches(branches, tie_line, " + ".join(dict.fromkeys(half.name for half in branches)))

    def _add(self, row: Row, branch: DraftBranch, name: str, sides: list[str]) -> None:
        """`sides` are the element's at the branch's from end and, unless that is an added bus, its to end."""
        branch.name = name
        branch.on = all(is_connected(row, side) for side in sides)
        # The last character of a UCTE identifier is the order code, which tells parallel branches apart.
        branch.circuit = row["id"][-1] if self._tables.source_format == "UCTE" else ""
        self._ratings.rate(branch, row, sides)
        self._case.branches.append(branch)
        for end, side in enumerate(sides):
            self.ends[row["id"], side] = BranchEnd(branch, end, self._case.bus_of(row, side))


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
