"""Where an outage that has no solution collapses, found by letting it happen gradually.

The lost elements are first replaced by the powers that they exchanged with their buses, which keeps the intact state a
solution. A continuation then fades those powers out, and meets the nose on the way.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Complexes
from ..model.network import ISOLATED, Network
from ..powerflow.settings import NoSolution
from ..powerflow.solution import PowerFlow
from ..powerflow.solve import solve
from .cpf import Continuation, CpfResult
from .policy import Policy


def path_to_collapse(intact: PowerFlow, network: Network) -> CpfResult | None:
    """As `gradual_outage`, or None if that meets no collapse."""
    path = gradual_outage(intact, network)
    return path if path and path.end.kind in ("collapse", "voltage") else None


def gradual_outage(intact: PowerFlow, network: Network) -> CpfResult | None:
    """`network` is the intact flow's own, with some elements out. They are wholly out at a distance of 1."""
    drawn, buses = _drawn_by_lost_elements(intact, network), network.buses
    buses = replace(buses, load_mw=buses.load_mw + drawn.real, load_mvar=buses.load_mvar + drawn.imag)
    try:
        start = solve(*intact.as_dispatched(replace(network, buses=buses)), intact, thorough=False)
    except NoSolution:
        return None
    no_unit_moves = Policy(start, "headroom", np.full(len(network.gens), -1), 0)
    continuation = Continuation(no_unit_moves, (), 0.0, emergency=True)
    return continuation.trace(drawn / network.base_mva, np.zeros(0), stop=1.0)


def _drawn_by_lost_elements(intact: PowerFlow, network: Network) -> Complexes:
    """(buses,) in MVA."""
    branches, gens, bus_on = network.branches, network.gens, network.buses.kind != ISOLATED
    lost_branches = ~(branches.on & bus_on[branches.from_bus] & bus_on[branches.to_bus])
    drawn = np.zeros(len(bus_on), np.complex128)
    np.add.at(drawn, branches.from_bus, intact.branch_mva[:, 0] * (lost_branches & intact.branch_live))
    np.add.at(drawn, branches.to_bus, intact.branch_mva[:, 1] * (lost_branches & intact.branch_live))
    np.add.at(drawn, gens.bus, -(intact.gen_mw + 1j * intact.gen_mvar) * (intact.gen_live & ~gens.on))
    return drawn
