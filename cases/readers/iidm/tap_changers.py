"""Ratio and phase tap changers that regulate."""

import math
from collections import defaultdict
from typing import NamedTuple

from ....grid.model.controls import ACTIVE_POWER, CURRENT, REACTIVE_POWER, SHIFTER, TAP, VOLTAGE
from ..draft import DraftBranch, DraftControl, DraftStep
from .bands import LEAST_DEADBAND_KV, LEAST_DEADBAND_MVA, NOTABLE_MVA, band_around
from .branches import BranchEnd
from .buses import BASE_MVA, IidmDraft
from .ratings import mva_of_current
from .tables import SIDES, IidmTables, Row, Terminal, given_or


class _TapTarget(NamedTuple):
    quantity: int
    regulated: int | DraftBranch
    band: tuple[float, float]
    end: int = 0


def add_tap_changers(tables: IidmTables, case: IidmDraft, ends: dict[Terminal, BranchEnd]) -> None:
    for kind, word in ((TAP, "ratio"), (SHIFTER, "phase")):
        steps: dict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
        for step in tables.rows(f"{word}_tap_changer_steps"):
            steps[step["id"], step["side"]][step["position"]] = step
        for row in tables.sorted_rows(f"{word}_tap_changers"):
            if not (row["regulating"] and row["oltc"]):
                continue
            winding = SIDES.get(row["side"], "")  # none on a two-winding transformer
            branch = ends[row["id"], winding or "1"].branch
            tag = f"{word}TapChanger{winding}"
            measured = ends.get(tables.regulated_terminal(row["id"], tag) or ("", ""))
            if kind == SHIFTER:
                target = _flow_target(case, branch, row, measured)
            elif (xml := tables.xml_of(row["id"], tag)) is not None and (
                xml.get("regulationMode") == "REACTIVE_POWER"
            ):
                mvar = given_or(xml.get("regulationValue"), math.nan)
                regulation = {"regulation_mode": "REACTIVE_POWER", "regulation_value": mvar}
                target = _flow_target(case, branch, row | regulation, measured)
            else:
                target = _voltage_target(case, branch, row, measured)
            if target:
                _add_control(case, kind, branch, target, steps[row["id"], row["side"]], row["tap"])


def _voltage_target(
    case: IidmDraft, branch: DraftBranch, row: Row, measured: BranchEnd | None
) -> _TapTarget | None:
    bus = case.bus_by_id.get(row["regulating_bus_id"])
    if not bus and measured and measured.branch is branch:  # it regulates again once it is switched in
        bus = measured.bus
    if not case.can_regulate(branch.name, bus, row["target_v"], on=branch.on) or not bus:
        return None
    low_kv, high_kv = band_around(row["target_v"], row["target_deadband"], LEAST_DEADBAND_KV)
    return _TapTarget(VOLTAGE, bus.number, (low_kv / bus.base_kv, high_kv / bus.base_kv))


def _flow_target(
    case: IidmDraft, branch: DraftBranch, row: Row, measured: BranchEnd | None
) -> _TapTarget | None:
    if not measured:
        case.notes.add("tap changers that regulate a flow other than a branch's are held", branch.name)
        return None
    value = row["regulation_value"]
    if row["regulation_mode"] == "CURRENT_LIMITER":
        quantity, band = CURRENT, (-math.inf, mva_of_current(value, measured.bus.base_kv))
    else:
        quantity = REACTIVE_POWER if row["regulation_mode"] == "REACTIVE_POWER" else ACTIVE_POWER
        band = band_around(value, row["target_deadband"], LEAST_DEADBAND_MVA)
    return _TapTarget(quantity, measured.branch, band, measured.end)


def _add_control(
    case: IidmDraft, kind: int, branch: DraftBranch, target: _TapTarget, steps: dict[int, Row], tap: int
) -> None:
    """The branch is at step `tap`. A step's rho multiplies the kV at the from end, so it divides our ratio."""
    present = steps[tap]

    def converted(step: Row) -> DraftStep:
        ratio = present["rho"] / step["rho"] if step["rho"] else math.nan
        r_factor, x_factor = (1 + step[part] / 100 for part in "rx")
        if kind == TAP:
            return DraftStep(branch.tap * ratio, r_factor, x_factor)
        return DraftStep(branch.shift_degrees - (step["alpha"] - present["alpha"]), r_factor, x_factor, ratio)

    control = DraftControl(
        kind,
        branch,
        converted(present).position,
        target.quantity,
        target.regulated,
        *target.band,
        steps=[converted(step) for step in steps.values()],
        end=target.end,
    )
    case.controls.append(control)
    if any(_magnetising_change_mva(branch, present, step) > NOTABLE_MVA for step in steps.values()):
        case.notes.add("the magnetising admittance stays as it is when the tap moves, in", branch.name)


def _magnetising_change_mva(branch: DraftBranch, present: Row, step: Row) -> float:
    def change(part: str) -> float:
        now, then = ((100 + each[part]) * each["rho"] ** 2 for each in (present, step))
        return then / now - 1 if now else 0.0

    return BASE_MVA * math.hypot(branch.from_shunt.real * change("g"), branch.from_shunt.imag * change("b"))
