"""A section's flow as a parameter: reading it, and moving it by shifting generation across the section."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import UnknownElement
from ..grid.arrays import Flags, Floats
from ..grid.kernel import kernel
from ..grid.model.keys import parse_key
from ..grid.model.network import Network
from ..grid.powerflow.dc import DcModel
from ..grid.powerflow.settings import NoSolution
from ..grid.powerflow.solution import PowerFlow
from ..grid.powerflow.solve import solve
from .cts.settings import CtsSettings
from .section_members import section_members
from .settings import Settings

_CLOSE_ENOUGH_MW = 1e-3
_LEAST_GAIN = 0.01  # MW on a section for a MW shifted
_MOST_SHIFTS = 30
_dc_models: "WeakKeyDictionary[PowerFlow, DcModel]" = WeakKeyDictionary()


def section_flow_mw(flow: PowerFlow, settings: CtsSettings, name: str) -> float:
    """The sum of the members' flows, each at the end named first."""
    members = section_members(settings, flow.network.names, name)
    return float(sum(flow.branch_mva[row, 0 if sign > 0 else 1].real for row, sign in members))


class ShiftedFlow(NamedTuple):
    flow: PowerFlow
    amounts_mw: Floats  # of generation moved across each section


class SectionShift:
    """Moves the flows of sections by raising the running units on one side and lowering those on the other.

    Units move by the room that each has left. Once a side has none they go past their limits together, by Pmax,
    since a contour has to reach the whole of its range. Those whose output is itself a parameter stay as they
    are, unless their side has no other.
    """

    def __init__(
        self, flow: PowerFlow, settings: Settings, moved: Sequence[str], held: Sequence[str] = ()
    ) -> None:
        """`moved` and `held` name parameters that are section flows: those to change, and those to keep as they are.

        One that cannot be set independently of the earlier ones is dropped, or raises `NoSolution` if it is the
        first of `moved`. Holding a flow never moves a unit that is a parameter, as that would undo the unit's move.
        """
        parameters = [*moved, *held]
        network, self._cts = flow.network, settings.cts
        sections = [settings.parameter[name].section or "" for name in parameters]
        weights = np.zeros((len(network.branches), len(sections)))
        for column, section in enumerate(sections):
            for row, sign in section_members(settings.cts, network.names, section):
                weights[row, column] = sign
        factors = _dc_model(flow).ptdf(weights)[network.gens.bus].T
        size = np.where(flow.gen_live, np.clip(network.gens.p_max_mw, 0, 1e6), 0.0)
        free = ~_parameter_units(settings, network)
        shifts = np.array(
            [_shift_across(each, size, free, column < len(moved)) for column, each in enumerate(factors)]
        )
        gain = factors @ shifts.T  # MW on each section for a MW of each shift
        kept: list[int] = []
        for column in range(len(sections)):
            trial = np.ix_([*kept, column], [*kept, column])
            if np.linalg.svd(gain[trial], compute_uv=False).min() >= _LEAST_GAIN:
                kept.append(column)
        if moved and 0 not in kept:
            raise NoSolution(f"no running unit lies across section '{sections[0]}'")
        self.sections = {parameters[column]: sections[column] for column in kept}
        self._shifts, self._inverse_gain = shifts[kept], np.linalg.inv(gain[np.ix_(kept, kept)])
        self.units: Flags = np.any(self._shifts, axis=0)  # that it moves

    def carrying(
        self,
        flow: PowerFlow,
        wanted_mw: Mapping[str, float],
        tolerance_mw: float = _CLOSE_ENOUGH_MW,
        guess_mw: Floats | None = None,
    ) -> ShiftedFlow:
        """The grid with each parameter's section at its wanted flow, by Broyden's method. Raises `NoSolution`."""
        gens, inverse_gain = flow.network.gens, self._inverse_gain
        shifted_mw = step_mw = np.zeros(len(self.sections))
        gaps_mw = self._gaps_mw(flow, wanted_mw)
        for count in range(_MOST_SHIFTS):
            if np.abs(gaps_mw).max(initial=0) < tolerance_mw:
                return ShiftedFlow(flow, shifted_mw)
            last_mw, step_mw, plain_mw = step_mw, inverse_gain @ gaps_mw, self._inverse_gain @ gaps_mw
            last, plain = np.abs(last_mw).max(), np.abs(plain_mw).max()
            if count == 0 and guess_mw is not None:
                step_mw = guess_mw
            elif np.abs(step_mw).max() > 2 * max(last, plain) or step_mw @ plain_mw <= 0:
                # The balance rule can undo a shift for a while, and a slope learned there would overshoot.
                onward = plain_mw @ last_mw > 0
                inverse_gain, step_mw = self._inverse_gain, plain_mw * max(1.0, 2 * onward * last / plain)
            shifted_mw = shifted_mw + step_mw
            p_mw = _dispatched(gens.p_mw, gens.p_min_mw, gens.p_max_mw, self._shifts, shifted_mw)
            flow = solve(replace(flow.network, gens=replace(gens, p_mw=p_mw)), flow.settings, near=flow)
            before_mw, gaps_mw = gaps_mw, self._gaps_mw(flow, wanted_mw)
            closed_mw = before_mw - gaps_mw
            if not closed_mw.any():
                break
            missed_mw = step_mw - inverse_gain @ closed_mw
            inverse_gain = inverse_gain + np.outer(missed_mw, closed_mw / (closed_mw @ closed_mw))
        name, section = next(iter(self.sections.items()))
        raise NoSolution(f"shifting generation does not bring section '{section}' to {wanted_mw[name]:g} MW")

    def _gaps_mw(self, flow: PowerFlow, wanted_mw: Mapping[str, float]) -> Floats:
        return np.array(
            [wanted_mw[name] - section_flow_mw(flow, self._cts, each) for name, each in self.sections.items()]
        )


def _dc_model(flow: PowerFlow) -> DcModel:
    if flow not in _dc_models:
        _dc_models[flow] = DcModel(flow.network)
    return _dc_models[flow]


@kernel
def _dispatched(p_mw: Floats, low_mw: Floats, high_mw: Floats, shifts: Floats, amounts_mw: Floats) -> Floats:
    """The outputs after each of `shifts` (sections, gens), whose parts add up to 1 on one side and -1 on the other."""
    moved, room = p_mw.copy(), np.zeros(len(p_mw))
    for section in range(len(shifts)):
        amount = abs(amounts_mw[section])
        for way in (1.0, -1.0):
            total = 0.0
            for g in range(len(p_mw)):
                limit = min(high_mw[g], 1e6) if way > 0 else max(low_mw[g], -1e6)
                going = way * shifts[section, g] * amounts_mw[section] > 0
                room[g] = max(way * (limit - p_mw[g]), 0.0) if going else 0.0
                total += room[g]
            within = min(amount, total)
            for g in range(len(p_mw)):
                if way * shifts[section, g] * amounts_mw[section] > 0:
                    part = within * room[g] / total if total > 0 else 0.0
                    moved[g] += way * (part + (amount - within) * abs(shifts[section, g]))
    return moved


def _shift_across(factors: Floats, size: Floats, free: Flags, needed: bool) -> Floats:
    """Each unit's share of one MW shifted across a section, given the units' PTDFs on that section."""
    running, shift = size > 0, np.zeros(len(size))
    if not running.any() or np.ptp(factors[running]) < _LEAST_GAIN:
        return shift
    sending = factors > (factors[running].min() + factors[running].max()) / 2
    for side, sign in ((running & sending, 1), (running & ~sending, -1)):
        if not (needed or (side & free).any()):
            return np.zeros(len(size))
        moving = side & free if (side & free).any() else side
        shift[moving] = sign * size[moving] / size[moving].sum()
    return shift


def _parameter_units(settings: Settings, network: Network) -> Flags:
    units = np.zeros(len(network.gens), np.bool_)
    for parameter in settings.parameter.values():
        if parameter.of and not parameter.section:
            with suppress(UnknownElement):
                key = parse_key(parameter.of, network.names)
                if key.family == ("gen", "p"):
                    units[key.row] = True
    return units
