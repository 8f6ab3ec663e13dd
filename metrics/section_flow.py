"""A section's flow as a parameter: reading it, and moving it by shifting generation across the section."""

from dataclasses import replace

import numpy as np

from ..errors import UnknownElement, suggestion
from ..grid.arrays import Floats
from ..grid.dc import DcModel
from ..grid.network import Network
from ..grid.options import NoSolution
from ..grid.powerflow import Flow, solve
from .cts.settings import CtsSettings, Section

_CLOSE_ENOUGH_MW = 1e-3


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


def with_section_flow(flow: Flow, settings: CtsSettings, name: str, wanted_mw: float) -> Network:
    """The network with the running units of each side moved by their Pmax until the section carries this.

    Units are not kept within their limits: a contour has to reach the whole of its range.
    """
    shift, mw_per_mw = _shift_across(flow, section_named(settings, name))
    for _ in range(20):
        gap_mw = wanted_mw - section_flow_mw(flow, settings, name)
        if abs(gap_mw) < _CLOSE_ENOUGH_MW:
            return flow.network
        gens = replace(flow.network.gens, p_mw=flow.gen_mw + shift * gap_mw / mw_per_mw)
        gens = replace(gens, p_mw=np.where(gens.on, gens.p_mw, flow.network.gens.p_mw))
        flow = solve(replace(flow.network, gens=gens), flow.settings, near=flow)
    raise NoSolution(f"shifting generation does not bring section '{name}' to {wanted_mw:g} MW")


def _shift_across(flow: Flow, section: Section) -> tuple[Floats, float]:
    """Each unit's part of one MW shifted, and the MW that this puts on the section."""
    network = flow.network
    weights = np.zeros(len(network.branches))
    for row, sign in map(network.names.branch.find, section.branches):
        weights[row] = sign
    factors = DcModel(network).factors(weights)[network.gens.bus]
    size = np.where(flow.equations.gen_live, np.clip(network.gens.p_max_mw, 0, 1e6), 0.0)
    running = factors[size > 0]
    if not len(running) or np.ptp(running) < 0.01:
        raise NoSolution(f"no running unit lies across section '{section.name}'")
    sending = factors > (running.min() + running.max()) / 2
    shift = size * np.where(sending, 1 / size[sending].sum(), -1 / size[~sending].sum())
    return shift, float(shift @ factors)
