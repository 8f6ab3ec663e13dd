"""A section's flow as a parameter: reading it, and moving it by shifting generation across the section."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import UnknownElement, suggestion
from ..grid.arrays import Flags, Floats
from ..grid.dc import DcModel
from ..grid.keys import parse_key
from ..grid.network import Network
from ..grid.options import NoSolution
from ..grid.powerflow import Flow, solve
from .cts.settings import CtsSettings, Section
from .settings import Settings

_CLOSE_ENOUGH_MW = 1e-3
_LEAST_GAIN = 0.01  # MW on a section for a MW shifted
_MOST_SHIFTS = 30


def section_named(settings: CtsSettings, name: str) -> Section:
    for section in settings.section:
        if section.name.casefold() == name.strip().casefold():
            return section
    known = (section.name for section in settings.section)
    raise UnknownElement(f"the study has no section '{name}'{suggestion(name, known)}")


def section_flow_mw(flow: Flow, settings: CtsSettings, name: str) -> float:
    """The sum of the members' flows, each at the end named first."""
    members = map(flow.network.names.branch.find, section_named(settings, name).branches)
    return float(sum(flow.branch_mva[row, 0 if sign > 0 else 1].real for row, sign in members))


class SectionShift:
    """Moves the flows of sections by raising the running units on one side and lowering the rest, by Pmax.

    Units are not kept within their limits: a contour has to reach the whole of its range. Those whose output is
    itself a parameter stay as they are, unless their side has no other.
    """

    def __init__(self, flow: Flow, settings: Settings, parameters: Sequence[str]) -> None:
        """Takes each of these parameters that can be moved apart from those before it, which the first must be."""
        network, self._cts = flow.network, settings.cts
        sections = [
            section_named(settings.cts, settings.parameter[name].section or "") for name in parameters
        ]
        weights = np.zeros((len(network.branches), len(sections)))
        for column, section in enumerate(sections):
            for row, sign in map(network.names.branch.find, section.branches):
                weights[row, column] = sign
        factors = DcModel(network).factors(weights)[network.gens.bus].T
        size = np.where(flow.equations.gen_live, np.clip(network.gens.p_max_mw, 0, 1e6), 0.0)
        free = ~_parameter_units(settings, network)
        shifts = np.array([_shift_across(each, size, free) for each in factors])
        gain = factors @ shifts.T  # MW on each section for a MW of each shift
        kept: list[int] = []
        for column in range(len(sections)):
            trial = np.ix_([*kept, column], [*kept, column])
            if np.linalg.svd(gain[trial], compute_uv=False).min() >= _LEAST_GAIN:
                kept.append(column)
        if 0 not in kept:
            raise NoSolution(f"no running unit lies across section '{sections[0].name}'")
        self.sections = {parameters[column]: sections[column].name for column in kept}
        self._by_gap = shifts[kept].T @ np.linalg.inv(gain[np.ix_(kept, kept)])

    def carrying(self, flow: Flow, wanted_mw: Mapping[str, float]) -> Flow:
        """The grid with each parameter's section at its wanted flow. Raises `NoSolution`."""
        for _ in range(_MOST_SHIFTS):
            gaps_mw = [
                wanted_mw[name] - section_flow_mw(flow, self._cts, section)
                for name, section in self.sections.items()
            ]
            if max(map(abs, gaps_mw)) < _CLOSE_ENOUGH_MW:
                return flow
            gens = replace(flow.network.gens, p_mw=flow.network.gens.p_mw + self._by_gap @ gaps_mw)
            flow = solve(replace(flow.network, gens=gens), flow.settings, near=flow)
        name, section = next(iter(self.sections.items()))
        raise NoSolution(f"shifting generation does not bring section '{section}' to {wanted_mw[name]:g} MW")


def _shift_across(factors: Floats, size: Floats, free: Flags) -> Floats:
    """Each unit's part of one MW shifted, given the MW that a MW of each puts on the section."""
    running, shift = size > 0, np.zeros(len(size))
    if not running.any() or np.ptp(factors[running]) < _LEAST_GAIN:
        return shift
    sending = factors > (factors[running].min() + factors[running].max()) / 2
    for side, sign in ((running & sending, 1), (running & ~sending, -1)):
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
