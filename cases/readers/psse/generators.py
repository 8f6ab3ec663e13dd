"""Generators, and the voltage control that those at one bus share as a plant."""

import math
from collections import defaultdict

from ....grid.model.network import PQ, PV, UNSTATED_PMAX_MW
from ..draft import DraftBus, DraftGen
from .fields import RawRecord
from .raw_draft import RawDraft, q_share
from .sections import RawFile

_RENEWABLE_MODES = (1, 2, 3)  # of WMOD


def add_generators(raw: RawFile, case: RawDraft) -> None:
    plants: dict[int, list[tuple[DraftGen, RawRecord]]] = defaultdict(list)
    for record in raw.records("generator"):
        gen = _gen(record, case)
        case.gens.append(gen)
        plants[gen.bus].append((gen, record))
    for plant in plants.values():
        _share_voltage_control(plant, case)
    case.note_fixed_units()


def _gen(record: RawRecord, case: RawDraft) -> DraftGen:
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
        intermittent=record.whole("WMOD") in _RENEWABLE_MODES,
    )
    key = f"{gen.bus}:{gen.id}"
    if bus.kind == PQ:
        if gen.on:
            case.notes.add("units at a type 1 bus are switched off, as PSS/E ignores them", key)
        gen.on = gen.regulates = False
    _set_reactive_range(gen, record, bus)
    if gen.on:
        with case.unreadable_is_left_out():
            for remark, applies in (
                ("step-up transformers given in generator records are left out", record.pair("RT", "XT")),
                ("the base load flag (BASLOD) is not applied", record.whole("BASLOD")),
                ("the infeed mode (WMOD 4) is not applied", record.whole("WMOD") == 4),
            ):
                if applies:
                    case.notes.add(f"{remark}, for units", key)
    return gen


def _set_reactive_range(gen: DraftGen, record: RawRecord, bus: DraftBus) -> None:
    """QT = QB states a fixed output. But where both are 0, the writer may only have left the limits out."""
    mode, power_factor = record.whole("WMOD"), record.number("WPF", 1.0)
    by_power_factor = mode in (2, 3) and power_factor != 0
    if by_power_factor:
        mvar = gen.p_mw * math.sqrt(max(1 - power_factor**2, 0.0)) / power_factor
        gen.q_min_mvar, gen.q_max_mvar = (-abs(mvar), abs(mvar)) if mode == 2 else (mvar, mvar)
    if bus.kind == PV and gen.q_min_mvar == gen.q_max_mvar:
        gen.q_mvar = gen.q_max_mvar
        gen.regulates = gen.q_mvar == 0 and not by_power_factor


def _share_voltage_control(plant: list[tuple[DraftGen, RawRecord]], case: RawDraft) -> None:
    """VS, IREG and RMPCT belong to the plant. They are taken from its last running unit with a Q range."""
    bus = case.bus(plant[0][1])
    with_range = [(gen, record) for gen, record in plant if gen.on and gen.q_min_mvar != gen.q_max_mvar]
    leader, record = (with_range or [(gen, record) for gen, record in plant if gen.on] or plant)[-1]
    if len({(gen.v_set, abs(record.whole("IREG")) or bus.number) for gen, record in with_range}) > 1:
        case.notes.add(
            "the units of a plant differ in VS or IREG, and the last one's hold, at buses", bus.number
        )
    gens = [gen for gen, _ in plant]
    if with_range and bus.kind == PV:
        for gen in gens:
            gen.regulates &= gen.q_min_mvar != gen.q_max_mvar
    running = sum(gen.on and gen.regulates for gen in gens)
    remote_bus = case.regulated_bus(record, "IREG", bus, in_use=running > 0).number
    for gen in gens:
        gen.v_set, gen.remote_bus, gen.q_share = leader.v_set, remote_bus, q_share(record) / max(running, 1)
