"""Two- and three-winding transformers, in all of RAW's units.

PSS/E puts an ideal transformer at each winding's bus, with the impedance between them. The magnetising
admittance is on the bus side of winding 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ....grid.model.network import ISOLATED
from ..draft import DraftBranch, DraftBus, inner_bus
from .assembly import Assembly
from .fields import RawRecord
from .sections import Element, RawFile

_PAIRS = ("1-2", "2-3", "3-1")
_OPEN_WINDINGS = {0: (0, 1, 2), 1: (), 2: (1,), 3: (2,), 4: (0,)}  # by STAT


class _Table(NamedTuple):
    """The factor on an impedance, against the ratio or the angle."""

    positions: list[float]
    factors: list[complex]


class _Winding(NamedTuple):
    record: RawRecord
    bus: DraftBus
    ratio: float  # pu of the bus's base voltage
    correction: complex


def add_transformers(raw: RawFile, case: Assembly) -> None:
    tables = {lines[0].whole("I"): _table(lines, raw.revision) for lines in raw.sections["correction"]}
    for head, impedances, *lines in raw.sections["transformer"]:
        windings = [
            _winding(line, case.bus(head, end), head.code("CW", range(1, 4)), tables, case)
            for line, end in zip(lines, "IJK", strict=False)
        ]
        branches = (_star if len(windings) == 3 else _pair)(head, impedances, windings, case)
        branches[0].from_shunt = _magnetising(head, impedances, windings[0], case.base_mva)
        case.branches += branches
        if any(line.whole("COD") > 0 for line in lines) and head.whole("STAT", 1):
            label = "-".join(str(winding.bus.number) for winding in windings)
            case.notes.add("automatic taps and phase shifts are held where they stand", label)


def _pair(
    head: RawRecord, impedances: RawRecord, windings: list[_Winding], case: Assembly
) -> list[DraftBranch]:
    first, second = windings
    impedance = _impedance(head, impedances, "1-2", case.base_mva) * first.correction
    # Moving winding 2's ratio across to the from end scales the impedance by its square.
    branch = _branch(head, first, second.bus, impedance * second.ratio**2, head.in_service())
    branch.tap /= second.ratio
    branch.name = head.text("NAME")
    return [branch]


def _star(
    head: RawRecord, impedances: RawRecord, windings: list[_Winding], case: Assembly
) -> list[DraftBranch]:
    between = np.array([_impedance(head, impedances, pair, case.base_mva) for pair in _PAIRS])
    corrections = np.array([winding.correction for winding in windings])
    if head.whole("ZCOD"):
        between, corrections = between * corrections, 1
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
    return [_branch(head, winding, star, legs[k], k not in opened) for k, winding in enumerate(windings)]


def _branch(head: RawRecord, winding: _Winding, to: DraftBus, impedance: complex, on: bool) -> DraftBranch:
    return DraftBranch(
        winding.bus.number,
        to.number,
        impedance.real,
        impedance.imag,
        on,
        tap=winding.ratio,
        shift_degrees=winding.record.number("ANG"),
        rating_mva=winding.record.number("RATE1"),
        emergency_mva=winding.record.number("RATE2"),
        circuit=head.text("CKT", "1"),
    )


def _winding(
    record: RawRecord, bus: DraftBus, units: int, tables: dict[int, _Table], case: Assembly
) -> _Winding:
    """`units` is CW: 1 for pu of the bus's base, 2 for kV, 3 for pu of the winding's nominal voltage."""
    if units == 2:
        position = ratio = record.positive("WINDV", bus.base_kv) / _base_kv(record, bus)
    else:
        position = record.number("WINDV") or 1.0  # MATPOWER writes its own 0 for a nominal ratio
        ratio = position * (_nominal_pu(record, bus) if units == 3 else 1.0)
    if not 1e-3 <= ratio <= 1e3:
        raise record.error(f"WINDV gives a ratio of {ratio:g} pu, which cannot be right")
    correction = 1 + 0j
    if (number := record.whole("TAB")) in tables:
        positions, factors = tables[number]
        if abs(record.whole("COD")) in (3, 5) or positions[0] < 0.5 or positions[-1] > 1.5:
            position = record.number("ANG")
        correction = complex(np.interp(position, positions, factors))
    elif number:
        case.notes.add("impedances are not corrected, as the file lacks the tables", number)
    return _Winding(record, bus, ratio, correction)


def _base_kv(record: RawRecord, bus: DraftBus) -> float:
    if bus.base_kv < 1e-9:
        raise record.error(f"this winding's voltage is in kV, but bus {bus.number} has no base voltage")
    return bus.base_kv


def _nominal_pu(record: RawRecord, bus: DraftBus) -> float:
    return record.positive("NOMV", None) / _base_kv(record, bus) if record.number("NOMV") else 1.0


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


def _magnetising(head: RawRecord, impedances: RawRecord, winding: _Winding, base_mva: float) -> complex:
    """CM is 1 for pu on the system's base, 2 for no-load loss in W and exciting current on the winding's."""
    given = head.pair("MAG1", "MAG2")
    if head.code("CM", range(1, 3)) == 1 or not given:
        return given
    conductance = given.real / 1e6 / base_mva
    size = given.imag * impedances.positive("SBASE1-2", base_mva) / base_mva
    susceptance = -math.sqrt(max(size**2 - conductance**2, 0.0))
    return complex(conductance, susceptance) / _nominal_pu(winding.record, winding.bus) ** 2


def _table(lines: Element, revision: int) -> _Table:
    values = [line.parsed(field or "0", "a table's point") for line in lines for field in line.fields][1:]
    width = 3 if revision >= 34 else 2  # the factor became complex
    points = [values[start : start + width] for start in range(0, len(values) - width + 1, width)]
    points = [point for point in points if any(point[1:])]
    positions = [point[0] for point in points]
    if not points or positions != sorted(positions):
        raise lines[0].error("a correction table needs points in rising order")
    return _Table(positions, [complex(*point[1:]) for point in points])
