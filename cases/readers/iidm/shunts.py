"""Shunt compensators, fixed and switched."""

from collections import defaultdict

from ....grid.model.controls import SHUNT, VOLTAGE
from ..draft import DraftControl, DraftStep
from .bands import LEAST_DEADBAND_KV, NOTABLE_MVA, band_around
from .buses import IidmDraft
from .tables import IidmTables, Row, given_or, is_connected, name_of

_MOST_SECTIONS = 10_000


def add_shunts(tables: IidmTables, case: IidmDraft) -> None:
    linear = {row["id"]: row for row in tables.rows("linear_shunt_compensator_sections")}
    non_linear: dict[str, list[complex]] = defaultdict(list)
    for row in tables.rows("non_linear_shunt_compensator_sections"):
        non_linear[row["id"]].append(complex(row["g"], row["b"]))
    for row in filter(is_connected, tables.rows("shunt_compensators")):
        bus = case.bus_of(row)
        bus.add_shunt(complex(row["g"], row["b"]) * bus.base_kv**2)
        if not row["voltage_regulation_on"]:
            continue
        if not (sections := linear.get(row["id"])):
            _add_control(case, row, [0j, *non_linear[row["id"]]])
        elif sections["max_section_count"] <= _MOST_SECTIONS:
            each = complex(given_or(sections["g_per_section"], 0.0), sections["b_per_section"])
            _add_control(case, row, [count * each for count in range(sections["max_section_count"] + 1)])
        else:
            case.notes.add(f"shunts of more than {_MOST_SECTIONS:,} sections are held", name_of(row))


def _add_control(case: IidmDraft, row: Row, steps_siemens: list[complex]) -> None:
    bus, regulated = case.bus_of(row), case.bus_by_id.get(row["regulating_bus_id"])
    if not case.can_regulate(name_of(row), regulated, row["target_v"], on=True) or not regulated:
        return
    kv_squared = bus.base_kv**2
    low_kv, high_kv = band_around(row["target_v"], row["target_deadband"], LEAST_DEADBAND_KV)
    control = DraftControl(
        SHUNT,
        bus.number,
        row["b"] * kv_squared,
        VOLTAGE,
        regulated.number,
        low_kv / regulated.base_kv,
        high_kv / regulated.base_kv,
        [DraftStep(step.imag * kv_squared) for step in steps_siemens],
    )
    case.controls.append(control)
    if any(abs(step.real - row["g"]) * kv_squared > NOTABLE_MVA for step in steps_siemens):
        case.notes.add("the conductance stays as it is when sections are switched, in", name_of(row))
