"""A pypowsybl network as ours."""

from dataclasses import replace
from typing import Any

from ....errors import InputError
from ....grid.model.network import REFERENCE, Network
from ..draft import DraftBus
from ..notes import Notes
from ..validate import checked_network
from .branches import IidmBranches
from .buses import IidmDraft
from .dc_lines import add_dc_lines
from .loads import add_loads
from .shunts import add_shunts
from .tables import IidmTables, is_connected
from .tap_changers import add_tap_changers
from .units import IidmUnits
from .unused import note_unused

_EUROPEAN_HZ = 50.0
_EUROPEAN_FORMATS = ("UCTE", "CGMES")
_EUROPE = "AL AT BA BE BG BY CH CY CZ DE DK EE ES FI FR GB GR HR HU IE IS IT LI LT LU LV MD ME MK MT NL NO PL PT RO RS SE SI SK TR UA XK"


def network_from_iidm(model: Any, xiidm: str, notes: Notes) -> Network:
    """`xiidm` is the same network as XML, and `notes` has what is already to be said of its file."""
    model.apply_solved_tap_position_and_section_count_values()  # the state, where it differs from the schedule
    tables = IidmTables(model, xiidm)
    if tables.rows("dc_nodes"):
        raise InputError("detailed DC networks are not read: export the DC links as HVDC lines")
    case = IidmDraft(tables)
    case.notes = notes
    case.frequency_hz = _frequency_hz(tables)
    branches = IidmBranches(tables, case)
    add_tap_changers(tables, case, branches.ends)
    add_shunts(tables, case)
    units = IidmUnits(tables, case)
    units.add_boundary_generation(branches.boundary_buses)
    units.add_generators()
    units.add_batteries()
    units.add_static_var_compensators()
    add_dc_lines(tables, case, units)
    units.share_voltage_control()
    add_loads(tables, case)  # after the units, which give a voltage to buses that store none
    _add_exchanges(tables, case, branches.boundary_buses)
    case.note_fixed_units()
    _mark_references(tables, case)
    note_unused(tables, notes)
    return replace(checked_network(case.tables(), notes, file_has_numbers=False), limited_reference=True)


def _frequency_hz(tables: IidmTables) -> float:
    """IIDM has no frequency, so it is known only for a European format or grid."""
    countries = {row["country"] for row in tables.rows("substations")} - {""}
    is_european = (
        countries <= set(_EUROPE.split()) if countries else tables.source_format in _EUROPEAN_FORMATS
    )
    return _EUROPEAN_HZ if is_european or tables.source_format == "UCTE" else 0.0


def _add_exchanges(tables: IidmTables, case: IidmDraft, boundary_buses: dict[str, DraftBus]) -> None:
    """A boundary line with no partner ends in the neighbour's net demand."""
    for row in tables.rows("boundary_lines"):
        if is_connected(row) and not row["paired"]:
            bus = boundary_buses[row["id"]]
            bus.add_load(complex(row["p0"], row["q0"]))
            case.notes.add("exchanges at the boundary are loads, at buses", bus.number)


def _mark_references(tables: IidmTables, case: IidmDraft) -> None:
    """A slack terminal says only where the MW imbalance goes. With none, the largest running unit takes it."""
    running = {gen.bus for gen in case.gens if gen.on}
    for row in tables.extension("slackTerminal").values():
        bus = case.bus_by_id.get(row["bus_id"])
        if bus and bus.number in running:
            bus.kind = REFERENCE
        elif bus:
            case.notes.add("the largest unit is the reference, as no unit runs at the slack bus", bus.number)
