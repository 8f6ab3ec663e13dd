"""A PSS/E RAW case as a network."""

import math

from ....grid.model.network import PQ, PV, UNSTATED_PMAX_MW, Network
from ..draft import DraftBranch, DraftGen
from ..validate import checked_network
from .assembly import Assembly
from .devices import add_devices
from .fields import RawRecord
from .sections import RawFile, split_raw
from .transformers import add_transformers


def network_from_raw(text: str) -> Network:
    raw = split_raw(text)
    case = Assembly(raw)
    _add_loads(raw, case)
    _add_shunts(raw, case)
    case.gens += (_gen(record, case) for record in raw.records("generator"))
    case.branches += (_line(record, case) for kind in ("branch", "switch") for record in raw.records(kind))
    add_transformers(raw, case)
    _settle_plants(case)
    case.note_fixed_units()
    add_devices(raw, case)
    for substation, *switches in raw.sections["substation"]:
        if not all(switch.whole("STAT", 1) for switch in switches):
            remark = "buses are taken whole, though switches are open inside substations"
            case.notes.add(remark, substation.text("NAME", substation.text("IS")))
    return checked_network(case.tables(), case.notes)


def _add_loads(raw: RawFile, case: Assembly) -> None:
    for record in raw.records("load"):
        bus = case.bus(record)
        if not record.in_service():
            continue
        # YQ is a susceptance, so an inductive load has it negative.
        current, admittance = record.pair("IP", "IQ"), record.pair("YP", "YQ").conjugate()
        bus.add_load(record.pair("PL", "QL") + current * bus.vm + admittance * bus.vm**2)
        if current or admittance:
            remark = "constant-current and constant-impedance loads draw the power of their stored voltage, at buses"
            case.notes.add(remark, bus.number)
        if record.whole("DGENM") and (generation := record.pair("DGENP", "DGENQ")):
            bus.add_load(-generation)
            case.notes.add("distributed generation is netted into the load at buses", bus.number)


def _add_shunts(raw: RawFile, case: Assembly) -> None:
    for record in raw.records("fixed_shunt"):
        case.bus(record).add_shunt(record.pair("GL", "BL") * record.in_service())
    for record in raw.records("switched_shunt"):
        bus = case.bus(record)
        if record.in_service():
            bus.add_shunt(1j * record.number("BINIT"))
            if record.whole("MODSW", 1):
                case.notes.add("switched shunts are held where they stand, at buses", bus.number)


def _gen(record: RawRecord, case: Assembly) -> DraftGen:
    bus = case.bus(record)
    gen = DraftGen(
        bus=bus.number,
        on=record.in_service(),
        v_set=record.number("VS", 1.0),
        p_mw=record.number("PG"),
        q_mvar=record.number("QG"),
        p_min_mw=record.number("PB", -9999.0),
        p_max_mw=record.number("PT", UNSTATED_PMAX_MW),
        q_min_mvar=record.number("QB", -9999.0),
        q_max_mvar=record.number("QT", 9999.0),
        base_mva=record.number("MBASE") or case.base_mva,
        source_x=record.number("ZX", 1.0),
        id=record.text("ID", "1"),
    )
    label = f"{gen.bus}:{gen.id}"
    if record.whole("IREG") not in (0, bus.number):
        case.hold_own_bus(gen, bus, label)
    if record.number("XT") and gen.on:
        case.notes.add("step-up transformers given in generator records are left out, for units", label)
    if (wind_mode := record.whole("WMOD")) in (2, 3) and (power_factor := record.number("WPF", 1.0)):
        mvar = gen.p_mw * math.sqrt(max(1 - power_factor**2, 0.0)) / power_factor
        gen.q_min_mvar, gen.q_max_mvar = (-abs(mvar), abs(mvar)) if wind_mode == 2 else (mvar, mvar)
    return gen


def _settle_plants(case: Assembly) -> None:
    """QT = QB is how RAW states a fixed output, unless both are 0. Such a unit's VS means nothing."""
    set_points = {gen.bus: gen.v_set for gen in case.gens if gen.q_min_mvar != gen.q_max_mvar}
    pv_buses = {bus.number: bus for bus in case.buses if bus.kind == PV}
    for gen in case.gens:
        if gen.bus in pv_buses and gen.q_min_mvar == gen.q_max_mvar:
            gen.q_mvar, gen.regulates = gen.q_max_mvar, gen.q_max_mvar == 0
            gen.v_set = set_points.get(gen.bus, gen.v_set)
    for number in {gen.bus for gen in case.gens} - {gen.bus for gen in case.gens if gen.regulates}:
        pv_buses[number].kind = PQ


def _line(record: RawRecord, case: Assembly) -> DraftBranch:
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
        circuit=record.text("CKT", "1"),
        name=record.text("NAME"),
    )
