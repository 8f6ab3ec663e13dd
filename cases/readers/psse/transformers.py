"""Two- and three-winding transformers, in all of RAW's units.

PSS/E puts an ideal transformer at each winding's bus, with the impedance between them. The magnetising
admittance is on the bus side of winding 1.
"""

import math

import numpy as np

from ....grid.model.network import ISOLATED
from ..draft import DraftBranch, DraftBus, group_branches, inner_bus
from .fields import RawRecord
from .raw_draft import RawDraft
from .sections import RawFile
from .windings import Winding, correction_table

_PAIRS = ("1-2", "2-3", "3-1")
_OPEN_WINDINGS = {0: (0, 1, 2), 1: (), 2: (1,), 3: (2,), 4: (0,)}  # by STAT


def add_transformers(raw: RawFile, case: RawDraft) -> None:
    tables = {
        lines[0].whole("I"): correction_table(lines, raw.revision) for lines in raw.sections["correction"]
    }
    for head, impedances, *lines in raw.sections["transformer"]:
        windings = [
            Winding(line, case.bus(head, end), head.code("CW", range(1, 4)), tables.get(line.whole("TAB")))
            for line, end in zip(lines, "IJK", strict=False)
        ]
        missing = {line.whole("TAB") for line in lines} - tables.keys() - {0}
        case.notes.add_all("impedances are not corrected, as the file lacks the tables", sorted(missing))
        branches = (_three_windings if len(windings) == 3 else _two_windings)(
            head, impedances, windings, case
        )
        branches[0].from_shunt = _magnetising(head, impedances, windings[0], case.base_mva)
        # Of three windings, each is rated at its own bus, and not at the star point.
        weights = case.transformer_weights * [[1], [len(windings) == 2]]
        for branch in branches:
            branch.rating_weights = branch.emergency_weights = weights
        case.branches += branches
        for winding, branch in zip(windings, branches, strict=False):  # of two windings, only the first moves
            with case.unreadable_is_left_out():
                winding.add_control(branch, case)


def _two_windings(
    head: RawRecord, impedances: RawRecord, windings: list[Winding], case: RawDraft
) -> list[DraftBranch]:
    first, second = windings
    impedance = _impedance(head, impedances, "1-2", case.base_mva) * first.correction
    # Moving winding 2's ratio across to the from end scales the impedance by its square.
    branch = _branch(head, first, second.bus, impedance * second.ratio**2, head.in_service())
    branch.tap /= second.ratio
    branch.name = head.text("NAME")
    return [branch]


def _three_windings(
    head: RawRecord, impedances: RawRecord, windings: list[Winding], case: RawDraft
) -> list[DraftBranch]:
    between = np.array([_impedance(head, impedances, pair, case.base_mva) for pair in _PAIRS])
    corrections = np.array([winding.correction for winding in windings])
    if head.whole("ZCOD"):  # the tables are for the impedances between buses, not for those of the star
        between, corrections = between * corrections, 1
        for winding in windings:
            if winding.table and winding.record.whole("COD") > 0:
                remark = (
                    "corrections between buses (ZCOD 1) do not follow a moving tap, for windings at buses"
                )
                case.notes.add(remark, winding.bus.number)
            winding.table = None
    legs = (between.sum() / 2 - np.roll(between, -1)) * corrections
    opened = _OPEN_WINDINGS[head.code("STAT", range(5))]
    name, beside = head.text("NAME"), windings[0].bus
    star = inner_bus(
        case.spare_number(beside),
        name and f"{name} star",
        beside,
        impedances.number("VMSTAR", 1.0),
        impedances.number("ANSTAR"),
    )
    if all(index in opened or winding.bus.kind == ISOLATED for index, winding in enumerate(windings)):
        star.kind = ISOLATED
    case.buses.append(star)
    case.notes.add("three-winding transformers are three branches each, to the added buses", star.number)
    branches = [_branch(head, winding, star, legs[k], k not in opened) for k, winding in enumerate(windings)]
    group_id, bus_names = case.group_spellings([winding.bus for winding in windings], head.text("CKT", "1"))
    group_branches(branches, group_id, name or bus_names)
    return branches


def _branch(head: RawRecord, winding: Winding, to: DraftBus, impedance: complex, on: bool) -> DraftBranch:
    return DraftBranch(
        winding.bus.number,
        to.number,
        impedance.real,
        impedance.imag,
        on,
        tap=winding.ratio,
        shift_degrees=winding.degrees,
        rating_mva=winding.record.number("RATE1"),
        emergency_mva=winding.record.number("RATE2"),
        circuit=head.text("CKT", "1"),
    )


def _impedance(head: RawRecord, record: RawRecord, pair: str, base_mva: float) -> complex:
    """CZ is 1 for the system's base, 2 for the winding's, 3 for load loss in W and |Z| on the winding's."""
    units = head.code("CZ", range(1, 4))
    r, x = record.number(f"R{pair}"), record.number(f"X{pair}", None)
    if units == 1:
        return complex(r, x)
    own_mva = record.positive(f"SBASE{pair}", base_mva)
    if units == 3:
        r = r / 1e6 / own_mva
        if abs(x) < r:
            raise record.error(f"the load loss R{pair} is more than the impedance X{pair} allows")
        x = math.copysign(math.sqrt(max(x * x - r * r, 0.0)), x)
    return complex(r, x) * base_mva / own_mva


def _magnetising(head: RawRecord, impedances: RawRecord, winding: Winding, base_mva: float) -> complex:
    """CM is 1 for pu on the system's base, 2 for no-load loss in W and exciting current on the winding's."""
    given = head.pair("MAG1", "MAG2")
    if head.code("CM", range(1, 3)) == 1 or not given:
        return given
    conductance = given.real / 1e6 / base_mva
    size = given.imag * impedances.positive("SBASE1-2", base_mva) / base_mva
    susceptance = -math.sqrt(max(size**2 - conductance**2, 0.0))
    return complex(conductance, susceptance) / winding.nominal_pu() ** 2
