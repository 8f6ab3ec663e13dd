"""Warnings for the parts of a RAW file that would change a result, and that the network has no place for."""

import re

from ....grid.model.controls import SHIFTER, SHUNT, TAP
from .raw_draft import RawDraft
from .sections import RawFile


def note_unapplied(raw: RawFile, case: RawDraft) -> None:
    for note in (_solver_options, _area_interchange, _fixed_loads, _substations):
        with case.unreadable_is_left_out():
            note(raw, case)
    case.notes.add_all("GNE devices are left out", (record.text("NAME") for record in raw.records("gne")))
    case.notes.add_all("the file ends with no Q, and these sections are taken to be empty", raw.missing)


def _options(raw: RawFile) -> dict[str, float]:
    """The NAME=NUMBER pairs of the system-wide data."""
    pairs = re.findall(
        r"\b(\w++)\s*+=\s*+([-+]?(?:\d++\.?\d*+|\.\d++)(?:E[-+]?\d++)?)", raw.system_wide.upper()
    )
    return {name: float(value) for name, value in pairs}


def _solver_options(raw: RawFile, case: RawDraft) -> None:
    """Each option is named where the file departs from what a power flow with every control would do."""
    options, kinds = _options(raw), {control.kind for control in case.controls}
    departs = {
        "ACTAPS": options.get("ACTAPS") == 0 and TAP in kinds,
        "PHSHFT": options.get("PHSHFT") == 0 and SHIFTER in kinds,
        "SWSHNT": options.get("SWSHNT", 1) != 1 and SHUNT in kinds,
        "VARLIM": options.get("VARLIM", 0) < 0,
        "THRSHZ": options.get("THRSHZ", 0) > 0.0001,  # these two are PSS/E's defaults
        "PQBRAK": options.get("PQBRAK", 0) > 0.7,
    }
    case.notes.add_all(
        "the study sets how the power flow is solved, and the file's own options are not applied",
        (f"{name}={options[name]:g}" for name in departs if departs[name]),
    )


def _area_interchange(raw: RawFile, case: RawDraft) -> None:
    if _options(raw).get("AREAIN") != 0 and len({bus.area for bus in case.buses}) > 1:
        case.notes.add_all(
            "scheduled interchange is not enforced, for areas",
            (area.text("I") for area in raw.records("area") if area.whole("ISW")),
        )


def _fixed_loads(raw: RawFile, case: RawDraft) -> None:
    case.notes.add_all(
        "loads marked as not scalable (SCALE 0) are scaled with the rest, at buses",
        (load.text("I") for load in raw.records("load") if load.in_service() and not load.whole("SCALE", 1)),
    )


def _substations(raw: RawFile, case: RawDraft) -> None:
    for substation, *nodes_and_switches in raw.sections["substation"]:
        if not all(record.whole("STAT", 1) for record in nodes_and_switches):
            remark = "buses are taken whole, though nodes are out or switches are open inside substations"
            case.notes.add(remark, substation.text("NAME", substation.text("IS")))
