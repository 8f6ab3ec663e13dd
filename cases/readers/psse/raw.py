"""A PSS/E RAW case as a network."""

from ....grid.model.network import Network
from ..draft import DraftBranch
from ..validate import checked_network
from .devices import add_devices
from .fields import RawRecord
from .generators import add_generators
from .multi_section import group_multi_section_lines
from .raw_draft import RawDraft
from .sections import split_raw
from .switched_shunts import add_switched_shunts
from .transformers import add_transformers
from .unapplied import note_unapplied


def network_from_raw(text: str) -> Network:
    raw = split_raw(text)
    case = RawDraft(raw)
    for record in raw.records("load"):
        _add_load(record, case)
    for record in raw.records("fixed_shunt"):
        case.bus(record).add_shunt(record.pair("GL", "BL") * record.in_service())
    add_switched_shunts(raw, case)
    add_generators(raw, case)
    case.branches += (_line(record, case) for kind in ("branch", "switch") for record in raw.records(kind))
    add_transformers(raw, case)
    add_devices(raw, case)
    group_multi_section_lines(raw, case)
    note_unapplied(raw, case)
    return checked_network(case.tables(), case.notes)


def _add_load(record: RawRecord, case: RawDraft) -> None:
    bus = case.bus(record)
    if not record.in_service():
        return
    # YQ is a susceptance, so an inductive load has it negative.
    bus.add_load(record.pair("PL", "QL"), record.pair("IP", "IQ"), record.pair("YP", "YQ").conjugate())
    if record.whole("DGENM") and (generation := record.pair("DGENP", "DGENQ")):
        bus.add_load(-generation)
        case.notes.add("distributed generation is netted into the load at buses", bus.number)


def _line(record: RawRecord, case: RawDraft) -> DraftBranch:
    return DraftBranch(
        from_bus=case.bus(record).number,
        to_bus=case.bus(record, "J").number,
        r=record.number("R"),
        x=record.number("X", None),
        on=record.code("STAT", range(3)) > 0,  # 2 is a switch stuck closed
        b=record.number("B"),
        from_shunt=record.pair("GI", "BI"),
        to_shunt=record.pair("GJ", "BJ"),
        rating_mva=record.number("RATE1"),
        emergency_mva=record.number("RATE2"),
        rating_weights=case.line_weights,
        emergency_weights=case.line_weights,
        circuit=record.text("CKT", "1"),
        name=record.text("NAME"),
    )
