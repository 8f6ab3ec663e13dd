"""Switched shunts: their present admittance, and the totals that their blocks can make."""

import numpy as np

from ....grid.arrays import Floats
from ....grid.model.controls import SHUNT, VOLTAGE
from ..draft import DraftBus, DraftControl, DraftStep
from .fields import RawRecord
from .raw_draft import MOST_STEPS, RawDraft, q_share
from .sections import RawFile

_LOCKED, _STEPPED, _CONTINUOUS = range(3)  # MODSW. The modes above these follow another device's Mvar.


def add_switched_shunts(raw: RawFile, case: RawDraft) -> None:
    for record in raw.records("switched_shunt"):
        bus = case.bus(record)
        if record.in_service():
            bus.add_shunt(1j * record.number("BINIT"))
            with case.unreadable_is_left_out():
                _add_control(record, bus, case)


def _add_control(record: RawRecord, bus: DraftBus, case: RawDraft) -> None:
    mode = record.code("MODSW", range(7))
    if mode == _LOCKED or not (blocks := _blocks(record)):
        return
    if mode > _CONTINUOUS:
        remark = "switched shunts that follow another device's Mvar (MODSW 3 to 6) are held, at buses"
        case.notes.add(remark, bus.number)
        return
    totals = _totals_in_any_order(blocks) if record.code("ADJM", range(2), 0) else _totals_in_order(blocks)
    if mode == _CONTINUOUS:
        totals = totals[[0, -1]]
        if q_share(record) != 1:
            case.notes.add("the RMPCT of continuous shunts is not applied, at buses", bus.number)
    control = DraftControl(
        kind=SHUNT,
        element=bus.number,
        position=record.number("BINIT"),
        quantity=VOLTAGE,
        regulated=case.regulated_bus(record, "SWREM", bus).number,
        low=record.number("VSWLO", 1.0),
        high=record.number("VSWHI", 1.0),
        steps=[DraftStep(total) for total in totals.tolist()],
        continuous=mode == _CONTINUOUS,
    )
    case.controls.append(control)


def _blocks(record: RawRecord) -> list[Floats]:
    """For each block in service, its Mvar with 0, 1, 2, ... steps on. The first empty block ends the list."""
    blocks = []
    for block in range(1, 9):
        count, step_mvar = record.whole(f"N{block}"), record.number(f"B{block}")
        if count < 0:
            raise record.error(f"N{block} should not be negative")
        if not count or not step_mvar:
            break
        if record.in_service(f"S{block}"):
            blocks.append(np.linspace(0, count, min(count + 1, MOST_STEPS)).round() * step_mvar)
    return blocks


def _totals_in_order(blocks: list[Floats]) -> Floats:
    """ADJM 0: reactors or capacitors, never both, are switched on in the order of the record."""
    totals = [np.zeros(1)]
    for sign in (-1, 1):
        earlier_mvar = 0.0
        for block in (block for block in blocks if block[-1] * sign > 0):
            totals.append(earlier_mvar + block)
            earlier_mvar += block[-1]
    return _distinct(np.concatenate(totals))


def _totals_in_any_order(blocks: list[Floats]) -> Floats:
    """ADJM 1: any number of steps from each block."""
    totals = np.zeros(1)
    for block in blocks:
        totals = _distinct(np.add.outer(totals, block))
    return totals


def _distinct(totals: Floats) -> Floats:
    """In rising order. Of too many, an evenly spread choice that keeps both ends."""
    totals = np.unique(totals.round(6))
    return totals[np.linspace(0, len(totals) - 1, min(len(totals), MOST_STEPS)).round().astype(int)]
