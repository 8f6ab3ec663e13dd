"""One winding of a transformer: its ratio, its impedance correction, and its tap changer or phase shifter."""

from typing import NamedTuple

import numpy as np

from ....grid.arrays import Complexes, Floats
from ....grid.model.controls import ACTIVE_POWER, REACTIVE_POWER, SHIFTER, TAP, VOLTAGE
from ..draft import DraftBranch, DraftBus, DraftControl, DraftStep
from .fields import RawRecord
from .raw_draft import MOST_STEPS, RawDraft
from .sections import Element

_DC_LINE, _ASYMMETRIC = 4, 5  # values of COD
_CONTROLS = {
    1: (TAP, VOLTAGE),
    2: (TAP, REACTIVE_POWER),
    3: (SHIFTER, ACTIVE_POWER),
    _ASYMMETRIC: (SHIFTER, ACTIVE_POWER),
}


class CorrectionTable(NamedTuple):
    """The factor on an impedance, against the ratio or the angle."""

    positions: list[float]
    factors: list[complex]


def correction_table(lines: Element, revision: int) -> CorrectionTable:
    values = [line.parsed(field or "0", "a table's point") for line in lines for field in line.fields][1:]
    width = 3 if revision >= 34 else 2  # the factor became complex
    points = [values[start : start + width] for start in range(0, len(values) - width + 1, width)]
    points = [point for point in points if any(point[1:])]
    positions = [point[0] for point in points]
    if not points or positions != sorted(positions):
        raise lines[0].error("a correction table needs points in rising order")
    return CorrectionTable(positions, [complex(*point[1:]) for point in points])


class Winding:
    def __init__(self, record: RawRecord, bus: DraftBus, units: int, table: CorrectionTable | None) -> None:
        """`units` is CW: 1 for pu of the bus's base, 2 for kV, 3 for pu of the winding's nominal voltage."""
        self.record, self.bus, self.table = record, bus, table
        # `tap` is the file's WINDV, but in pu of the bus's base where that is in kV.
        self._file_units_per_tap = self._base_kv() if units == 2 else 1.0
        if units == 2:
            self._tap = record.positive("WINDV", bus.base_kv) / bus.base_kv
        else:
            self._tap = record.number("WINDV") or 1.0  # MATPOWER writes its own 0 for a nominal ratio
        self.ratio = self._tap * (self.nominal_pu() if units == 3 else 1.0)  # pu of the bus's base voltage
        if not 1e-3 <= self.ratio <= 1e3:
            raise record.error(f"WINDV gives a ratio of {self.ratio:g} pu, which cannot be right")
        self.degrees = record.number("ANG")
        self.correction = complex(self._corrections(np.array(self._tap), np.array(self.degrees)))

    def nominal_pu(self) -> float:
        """The winding's nominal voltage over its bus's base."""
        return self.record.positive("NOMV", None) / self._base_kv() if self.record.number("NOMV") else 1.0

    def add_control(self, branch: DraftBranch, case: RawDraft) -> None:
        """`branch` is this winding's, with the winding at its from end. A negative COD locks the control."""
        record, key = self.record, f"{branch.from_bus}-{branch.to_bus}"
        mode = record.code("COD", range(-5, 6), 0)
        if mode <= 0:
            return
        if mode == _DC_LINE:
            case.notes.add("tap changers that control a DC line (COD 4) are held", key)
            return
        kind, quantity = _CONTROLS[mode]
        if quantity == VOLTAGE and not record.whole("CONT"):
            case.notes.add("tap changers that name no bus to regulate (CONT 0) are held", key)
            return
        default_low, default_high = (0.9, 1.1) if quantity == VOLTAGE else (None, None)
        control = DraftControl(
            kind=kind,
            element=branch,
            position=branch.tap if kind == TAP else branch.shift_degrees,
            quantity=quantity,
            # The sign of CONT tells which way to move, and the power flow finds that for itself.
            regulated=abs(record.whole("CONT")) if quantity == VOLTAGE else branch,
            low=record.number("VMI", default_low),
            high=record.number("VMA", default_high),
            steps=self._steps(kind, branch),
        )
        case.controls.append(control)
        if quantity == VOLTAGE and record.pair("CR", "CX"):
            case.notes.add("load drop compensation (CR, CX) is not applied, for tap changers", key)
        if mode == _ASYMMETRIC:
            case.notes.add("asymmetric phase shifters (COD 5) move their angle and keep their ratio", key)

    def _steps(self, kind: int, branch: DraftBranch) -> list[DraftStep]:
        """NTP even steps from RMI to RMA."""
        record, unit = self.record, self._file_units_per_tap
        count = min(record.code("NTP", range(2, 10_000), 33), MOST_STEPS)
        taps, degrees = np.full(count, self._tap), np.full(count, self.degrees)
        if kind == TAP:
            taps = (
                np.linspace(record.number("RMI", 0.9 * unit), record.number("RMA", 1.1 * unit), count) / unit
            )
            if not self._tap / 4 < taps.min() <= taps.max() < self._tap * 4:
                raise record.error("RMI and RMA are not in the units of WINDV")
            positions = branch.tap * taps / self._tap
        else:
            positions = degrees = np.linspace(record.number("RMI", None), record.number("RMA", None), count)
        if not self.table or not self.correction:
            return [DraftStep(position) for position in positions.tolist()]
        impedances = complex(branch.r, branch.x) * self._corrections(taps, degrees) / self.correction
        return [
            DraftStep(
                position, z.real / branch.r if branch.r else 1.0, z.imag / branch.x if branch.x else 1.0
            )
            for position, z in zip(positions.tolist(), impedances.tolist(), strict=True)
        ]

    def _corrections(self, taps: Floats, degrees: Floats) -> Complexes:
        if not self.table:
            return np.ones(taps.shape, complex)
        positions, factors = self.table
        by_angle = (
            abs(self.record.whole("COD")) in (3, _ASYMMETRIC) or positions[0] < 0.5 or positions[-1] > 1.5
        )
        return np.asarray(np.interp(degrees if by_angle else taps, positions, factors), complex)

    def _base_kv(self) -> float:
        if self.bus.base_kv < 1e-9:
            raise self.record.error(
                f"this winding's voltage is in kV, but bus {self.bus.number} has no base voltage"
            )
        return self.bus.base_kv
