"""The study's parameters: their units and ranges, and the grid with some of them moved."""

import math
from collections.abc import Iterable, Mapping, Sequence

from ...errors import InputError, UnknownElement
from ...grid.arrays import Floats
from ...grid.model.changes import Change, apply_changes
from ...grid.model.keys import Key, parse_key
from ...grid.model.network import UNSTATED_PMAX_MW
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ...grid.powerflow.solve import solve
from ..point import OperatingPoint
from ..section_flow import SectionShift

ParameterValues = Mapping[str, float]
ShiftsByValue = dict[float, Floats]  # the shifts of generation that each value of a parameter took
_CLOSE_ENOUGH_MW = 0.1  # far finer than a limit is sought


class OperatingParameters:
    """The study's parameters at one snapshot. Raises `NoSolution` where one is a flow and the grid has none."""

    def __init__(self, point: OperatingPoint) -> None:
        self._point, self._defined = point, point.settings.parameter
        self.present: dict[str, float] = {}
        self.missing: dict[str, str] = {}  # why each of the others cannot be read
        self._keys: dict[str, Key] = {}
        self._shifts: dict[tuple[str, ...], SectionShift] = {}
        for name, parameter in self._defined.items():
            try:
                self.present[name] = point.parameter(name)
            except UnknownElement as error:
                self.missing[name] = f"parameter {name}: {error}"
                continue
            if parameter.of and not parameter.section:
                self._keys[name] = parse_key(parameter.of, point.network.names)
        self._sections = [name for name in self.present if self._defined[name].section]

    def unit(self, name: str) -> str:
        return self._keys[name].meaning.unit if name in self._keys else self._defined[name].unit

    def moves_grid(self, name: str) -> bool:
        """False for a fed value, a switch, a unit that is off or takes the slack, and a flow that nothing drives."""
        if name in self._sections:
            try:
                return name in self._shift([name]).sections
            except NoSolution:
                return False
        key = self._keys.get(name)
        if key is None or key.meaning.is_status:
            return False
        if key.family != ("gen", "p"):
            return True
        flow = self._point.flow
        takes_slack = not flow.distributed_slack and key.row in flow.reference_units
        return bool(flow.gen_live[key.row]) and not takes_slack

    def span(self, name: str, knots: list[float]) -> tuple[float, float]:
        """The study's range, else one around the knots of its curves or its value; it holds the present value."""
        present, key = self.present[name], self._keys.get(name)
        if given := self._defined[name].range:
            low, high = given
        elif knots:
            room = max(max(knots) - min(knots), abs(max(knots)) / 4) or 1.0
            low, high = _rounded_out(min(knots) - room / 4, max(knots) + room)
        elif (
            key
            and key.family == ("gen", "p")
            and 0 < self._point.network.gens.p_max_mw[key.row] < UNSTATED_PMAX_MW
        ):
            low, high = 0.0, float(self._point.network.gens.p_max_mw[key.row])
        else:
            room = (
                max(abs(present) / 2, 50.0) if self.unit(name) in ("MW", "Mvar") else abs(present) / 5 or 1.0
            )
            low, high = _rounded_out(present - room, present + room)
        if not low <= present <= high:
            low, high = _rounded_out(min(low, present), max(high, present))
        return low, high

    def flow_at(self, moves: ParameterValues, known_shifts: ShiftsByValue | None = None) -> PowerFlow:
        """The grid with these parameters moved and the others as they are. Raises `NoSolution`.

        A search along one parameter passes the same `known_shifts` each time, which spares it most of its power flows.
        """
        flow = self._point.flow
        moves = {name: value for name, value in moves.items() if self._defined[name].of}
        if all(value == self.present[name] for name, value in moves.items()):
            return flow
        wanted = {name: value for name, value in self.present.items() if name not in moves} | moves
        if moves.keys() & self._keys:
            changes = (Change(str(self._keys[name]), wanted[name]) for name in wanted if name in self._keys)
            try:
                flow = solve(apply_changes(flow.network, changes), flow.settings, near=flow)
            except InputError as error:  # a value that its key cannot take
                raise NoSolution(str(error)) from None
        if not self._sections:
            return flow
        value, known_shifts = next(iter(moves.values())), {} if known_shifts is None else known_shifts
        shifted = self._shift(moves).carrying(
            flow, wanted, _CLOSE_ENOUGH_MW, _interpolated_shifts(known_shifts, value)
        )
        known_shifts[value] = shifted.amounts_mw
        return shifted.flow

    def independent(self, names: Sequence[str]) -> bool:
        """Whether these, each of which moves the grid, can all be set at once."""
        sections = [name for name in names if name in self._sections]
        if not sections:
            return True
        shift, keys = self._shift(names), (self._keys[name] for name in names if name in self._keys)
        undone = any(key.family == ("gen", "p") and shift.units[key.row] for key in keys)
        return not undone and all(name in shift.sections for name in sections)

    def _shift(self, names: Iterable[str]) -> SectionShift:
        """Moves the sections among these, and holds the others."""
        moved = tuple(name for name in names if name in self._sections)
        if moved not in self._shifts:
            held = [name for name in self._sections if name not in moved]
            self._shifts[moved] = SectionShift(self._point.flow, self._point.settings, moved, held)
        return self._shifts[moved]


def _interpolated_shifts(known_shifts: ShiftsByValue, value: float) -> Floats | None:
    low = max((each for each in known_shifts if each < value), default=None)
    high = min((each for each in known_shifts if each > value), default=None)
    if low is None or high is None:
        return None
    return known_shifts[low] + (known_shifts[high] - known_shifts[low]) * (value - low) / (high - low)


def _rounded_out(low: float, high: float) -> tuple[float, float]:
    """Round ends, so that a range does not move with every snapshot."""
    step = 10.0 ** math.floor(math.log10((high - low) / 2))
    return math.floor(low / step) * step, math.ceil(high / step) * step
