"""DC lines, FACTS devices and induction machines, as the injections that they make.

Their records give a schedule, from which the injections are first estimated. What a schedule leaves
open, such as a converter's reactive power, is then read off the stored solution if there is one.
"""

import math
from collections import Counter
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from ....grid.model.network import PQ, PV
from ..draft import DraftBranch, DraftBus, DraftDcLine, DraftGen
from ..mismatch import StoredMismatch
from ..notes import Notes
from ..validate import validated
from .dc_lines import line_commutated, multi_terminal, voltage_source
from .fields import RawRecord
from .raw_draft import RawDraft, q_share
from .sections import RawFile

_MOTOR_MVAR_PER_MW = 0.5  # a power factor of about 0.9
_THYRISTOR_LINES = "DC lines are fixed injections, with no converter taps, angle limits or change of mode"
_SERIES_FACTS = "series FACTS devices are fixed injections, with no limits"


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
                link.p_mw -= mw
                link.loss_mw -= mw
                link.from_mvar += mvar
            case DraftDcLine() as link:
                link.loss_mw -= mw
                link.to_mvar += mvar


def add_devices(raw: RawFile, case: RawDraft) -> None:
    terminals: list[_Terminal] = []
    for head, *converters in raw.sections["dc"]:
        with _lenient_if_idle(head.whole("MDC"), case):
            terminals += _add_link(line_commutated(head, converters, case), _THYRISTOR_LINES, True, case)
    for head, *converters in raw.sections["vsc"]:
        with _lenient_if_idle(head.whole("MDC", 1), case):
            case.links.append(voltage_source(head, converters, case))
    for head, *converters in raw.sections["multi_dc"]:
        with _lenient_if_idle(head.whole("MDC"), case):
            for link in multi_terminal(head, converters, case):
                terminals += _add_link(link, _THYRISTOR_LINES, False, case)
    for record in raw.records("facts"):
        with _lenient_if_idle(record.whole("MODE", 1), case):
            terminals += _add_facts(record, case)
    for record in raw.records("induction"):
        bus, mw = case.bus(record), record.number("PSET")
        if record.in_service():
            bus.add_load(complex(mw, _MOTOR_MVAR_PER_MW * abs(mw)))
            terminals.append(_Terminal(bus.number, bus, scheduled=record.whole("PCODE", 1) == 2))
            case.notes.add("induction machines are loads of constant power, at buses", bus.number)
    if terminals:
        _match_stored_solution(terminals, case)


def _lenient_if_idle(mode: int, case: RawDraft) -> AbstractContextManager[None]:
    """A device whose mode is 0 is out of service, and its record is often no more than a placeholder."""
    return nullcontext() if mode else case.unreadable_is_left_out()


def _add_link(link: DraftDcLine, remark: str, scheduled: bool, case: RawDraft) -> list[_Terminal]:
    case.links.append(link)
    if not link.on:
        return []
    case.notes.add(remark, f"{link.from_bus}-{link.to_bus}")
    return [_Terminal(bus, link, scheduled) for bus in (link.from_bus, link.to_bus)]


def _add_facts(record: RawRecord, case: RawDraft) -> list[_Terminal]:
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
            terminals += _add_link(link, _SERIES_FACTS, mode == 1, case)
    if limit_mvar := abs(record.number("SHMX", 9999.0)) * bus.vm:
        gen = DraftGen(bus.number, mode > 0, record.number("VSET", 1.0), id="F", name=name)
        regulated = case.regulated_bus(record, "FCREG", bus, gen.on)
        gen.q_min_mvar, gen.q_max_mvar = -limit_mvar, limit_mvar
        gen.remote_bus, gen.q_share = regulated.number, q_share(record)
        case.gens.append(gen)
        bus.kind = PV if bus.kind == PQ else bus.kind
        if gen.on:
            if case.solved and abs(gen.v_set - regulated.vm) > 1e-3:  # it has run out of range
                gen.q_mvar = math.copysign(limit_mvar, gen.v_set - regulated.vm)
            else:
                terminals.append(_Terminal(bus.number, gen, scheduled=True))
            case.notes.add("shunt FACTS devices are units with no active power, at buses", bus.number)
    return terminals


def _match_stored_solution(terminals: list[_Terminal], case: RawDraft) -> None:
    """If the stored voltages solve the other buses, correct each terminal by the mismatch at its own."""
    network = validated(case.tables(), Notes())
    mismatch = StoredMismatch(network)
    nodes = [int(mismatch.node[network.names.bus.row(str(terminal.bus))]) for terminal in terminals]
    elsewhere = mismatch.unexplained_mva > 0
    elsewhere[nodes] = False
    if not network.buses.store_a_solution or elsewhere.sum() > math.ceil(0.02 * len(elsewhere)):
        remark = "with no stored solution, what DC lines, FACTS and motors draw is an estimate, at buses"
        case.notes.add_all(remark, (terminal.bus for terminal in terminals))
        return
    sharing = Counter(nodes)
    sharing_mw = Counter(
        node for node, terminal in zip(nodes, terminals, strict=True) if not terminal.scheduled
    )
    # The file does not store the Mvar of a converter that holds a voltage, so its bus tells nothing of the rest.
    converters = network.converters
    with_converter = set(mismatch.node[converters.bus[network.dclines.on[converters.dcline]]].tolist())
    for node, terminal in zip(nodes, terminals, strict=True):
        surplus = complex(mismatch.mva[node])
        surplus_mvar = 0.0 if node in with_converter else surplus.imag
        terminal.inject(-complex(surplus.real / max(sharing_mw[node], 1), surplus_mvar / sharing[node]))
