"""DC lines, FACTS devices and induction machines, as the injections that they make.

Their records give a schedule, from which the injections are first estimated. What a schedule leaves
open, such as a converter's reactive power, is then read off the stored solution if there is one.
"""

import math
from collections import Counter
from typing import NamedTuple

from ....grid.model.network import PQ, PV
from ..balance import Balance
from ..draft import DraftBranch, DraftBus, DraftDcLine, DraftGen
from ..notes import Notes
from ..stored_solution import stores_solution
from ..validate import validated
from .assembly import Assembly
from .converters import line_commutated, multi_terminal, voltage_source
from .fields import RawRecord
from .sections import RawFile

_MOTOR_MVAR_PER_MW = 0.5  # a power factor of about 0.9


class _Terminal(NamedTuple):
    """Where a device meets a bus with an injection that is only an estimate."""

    bus: int
    device: DraftDcLine | DraftGen | DraftBus
    scheduled: bool  # whether its active power is known

    def inject(self, mva: complex) -> None:
        mw, mvar = 0.0 if self.scheduled else mva.real, mva.imag
        match self.device:
            case DraftBus() as bus:
                bus.add_load(-complex(mw, mvar))
            case DraftGen() as gen:
                gen.q_mvar += mvar
            case DraftDcLine() as link if self.bus == link.from_bus:
                link.p_mw, link.loss_mw, link.from_mvar = (
                    link.p_mw - mw,
                    link.loss_mw - mw,
                    link.from_mvar + mvar,
                )
            case DraftDcLine() as link:
                link.loss_mw, link.to_mvar = link.loss_mw - mw, link.to_mvar + mvar


def add_devices(raw: RawFile, case: Assembly) -> None:
    terminals: list[_Terminal] = []
    for section, model in (("dc", line_commutated), ("vsc", voltage_source), ("multi_dc", multi_terminal)):
        for head, *converters in raw.sections[section]:
            for link in model(head, converters, case):
                terminals += _add_link(link, "DC lines", section != "multi_dc", case)
    for record in raw.records("facts"):
        terminals += _add_facts(record, case)
    for record in raw.records("induction"):
        bus, mw = case.bus(record), record.number("PSET")
        if record.in_service():
            bus.add_load(complex(mw, _MOTOR_MVAR_PER_MW * abs(mw)))
            terminals.append(_Terminal(bus.number, bus, scheduled=record.whole("PCODE", 1) == 2))
            case.notes.add("induction machines are loads of constant power, at buses", bus.number)
    case.notes.add_all("GNE devices are left out", (record.text("NAME") for record in raw.records("gne")))
    if terminals:
        _settle(terminals, case)


def _add_link(link: DraftDcLine, kind: str, scheduled: bool, case: Assembly) -> list[_Terminal]:
    case.links.append(link)
    if not link.on:
        return []
    case.notes.add(f"{kind} are fixed injections", f"{link.from_bus}-{link.to_bus}")
    return [_Terminal(bus, link, scheduled) for bus in (link.from_bus, link.to_bus)]


def _add_facts(record: RawRecord, case: Assembly) -> list[_Terminal]:
    """The series part is a branch or a fixed flow, and the shunt part a unit with no active power."""
    bus, mode, name = case.bus(record), record.code("MODE", range(9)), record.text("NAME")
    terminals = []
    if record.whole("J"):
        to = case.bus(record, "J").number
        if mode in (2, 3):  # bypassed, or a constant impedance
            impedance = record.pair("SET1", "SET2") * (mode == 3)
            case.branches.append(DraftBranch(bus.number, to, impedance.real, impedance.imag, True, name=name))
        else:
            link = DraftDcLine(bus.number, to, mode > 0, record.number("PDES"), to_mvar=record.number("QDES"))
            terminals += _add_link(link, "series FACTS devices", mode == 1, case)
    if limit_mvar := abs(record.number("SHMX", 9999.0)) * bus.vm:
        gen = DraftGen(bus.number, mode > 0, record.number("VSET", 1.0), id="F", name=name)
        gen.q_min_mvar, gen.q_max_mvar = -limit_mvar, limit_mvar
        case.gens.append(gen)
        if record.whole("FCREG") not in (0, bus.number):
            case.hold_own_bus(gen, bus, name)
        if gen.on:
            bus.kind = PV if bus.kind == PQ else bus.kind
            if case.solved and abs(gen.v_set - bus.vm) > 1e-3:  # it has run out of range
                gen.q_mvar = math.copysign(limit_mvar, gen.v_set - bus.vm)
            else:
                terminals.append(_Terminal(bus.number, gen, scheduled=True))
            case.notes.add("shunt FACTS devices are units with no active power, at buses", bus.number)
    return terminals


def _settle(terminals: list[_Terminal], case: Assembly) -> None:
    """Give the terminals what their buses lack at the stored voltages, if those solve the other buses."""
    network = validated(case.tables(), Notes())
    balance = Balance(network)
    nodes = [int(balance.node[network.names.bus.row(str(terminal.bus))]) for terminal in terminals]
    elsewhere = balance.unexplained_mva > 0
    elsewhere[nodes] = False
    if not stores_solution(network) or elsewhere.sum() > math.ceil(0.02 * len(elsewhere)):
        remark = "with no stored solution to go by, the reactive power of devices is an estimate at buses"
        case.notes.add_all(remark, (terminal.bus for terminal in terminals))
        return
    sharing = Counter(nodes)
    sharing_mw = Counter(
        node for node, terminal in zip(nodes, terminals, strict=True) if not terminal.scheduled
    )
    for node, terminal in zip(nodes, terminals, strict=True):
        surplus = complex(balance.surplus_mva[node])
        terminal.inject(-complex(surplus.real / max(sharing_mw[node], 1), surplus.imag / sharing[node]))
