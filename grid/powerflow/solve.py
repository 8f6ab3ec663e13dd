"""Solving the AC power flow, with stepped devices held where they stand. `controls/outer_loop.py` moves those."""

import numpy as np

from ..arrays import Flags
from ..model.network import ISOLATED, Network
from .equations import Equations, assemble
from .equipment import Equipment, equipment_of
from .hvdc import FROM_Q, TO_Q, link_flows
from .newton import REASONS, SOLVED, TOLERANCE
from .pattern import pattern_of
from .regulators import B_MAX, B_MIN, Q_MAX, Q_MIN
from .search import SolutionSearch
from .settings import NO_SOLUTION, NoSolution, NoSupply, PowerFlowSettings
from .solution import PowerFlow

_FRAGMENT = (
    0.1  # of the load: with less than this left, on no more than half of the buses, the grid has collapsed
)


def solve(
    network: Network,
    settings: PowerFlowSettings,
    near: PowerFlow | None = None,
    tolerance: float = TOLERANCE,
    thorough: bool = True,
) -> PowerFlow:
    """`near` and `thorough` are as for `SolutionSearch`. An island with no solution is lost. Raises `NoSolution`."""
    pattern = pattern_of(network)
    search = SolutionSearch(network, pattern, near, tolerance, thorough)

    def assembled(equipment: Equipment) -> Equations:
        return assemble(pattern, equipment, settings.q_limits, settings.balance == "capacity")

    equipment = equipment_of(network, pattern, settings)
    equations = whole = assembled(equipment)
    if not len(whole.reference):
        raise NoSupply("no bus has a supply: every bus is isolated or no unit is running")
    while True:  # an island's loss stops its DC lines, which the others may not bear
        island, failing = equations.island, _unregulated_islands(equations)
        reason = "no running unit can hold a voltage"
        if not failing.any():
            status, state, work, unstable = search.run(equations)
            if status == SOLVED:
                return PowerFlow(network, settings, pattern, equipment, equations, state, work, unstable)
            reason, apart = REASONS[status], _with_dc_lines_as_loads(equipment, equations)
            *smaller, largest = np.argsort(np.bincount(island + 1)[1:], kind="stable").tolist()
            failing[smaller] = [
                search.run(assembled(_isolating(apart, island != k))).status != SOLVED for k in smaller
            ]
            failing[largest] = not failing.any()  # else it is tried again without those
        equipment = _isolating(equipment, np.append(failing, False)[island])
        if _only_fragments_stand(equipment, whole):
            raise NoSolution(NO_SOLUTION + reason)
        equations = assembled(equipment)


def _unregulated_islands(equations: Equations) -> Flags:
    """(islands,) where nothing can hold a voltage."""
    limits = equations.control.limits
    at_reference = limits[equations.reference]
    if (at_reference[:, Q_MAX] > at_reference[:, Q_MIN]).all():
        return np.zeros(len(at_reference), np.bool_)
    has_range = (limits[:, Q_MAX] > limits[:, Q_MIN]) | (limits[:, B_MAX] > limits[:, B_MIN])
    return np.bincount(equations.island[has_range], minlength=len(at_reference)) == 0


def _isolating(equipment: Equipment, buses: Flags) -> Equipment:
    return equipment._replace(bus_kind=np.where(buses, ISOLATED, equipment.bus_kind))


def _with_dc_lines_as_loads(equipment: Equipment, equations: Equations) -> Equipment:
    """So that one island can be solved without the others, the lines between islands become fixed injections."""
    links, island, load = equipment.dc_links, equations.island, equipment.load.copy()
    near, far = island[links.bus.T]
    between = (near != far) & (near >= 0) & (far >= 0)
    sent, arriving, _ = link_flows(links, island, np.ones(len(island), np.complex128))[between].T
    np.add.at(load, links.bus[between, 0], sent - 1j * links.figures[between, FROM_Q])
    np.add.at(load, links.bus[between, 1], -arriving - 1j * links.figures[between, TO_Q])
    regulators = equipment.regulators
    far_end = np.where(island[regulators.far_end] >= 0, regulators.bus, regulators.far_end)
    return equipment._replace(load=load, regulators=regulators._replace(far_end=far_end))


def _only_fragments_stand(equipment: Equipment, whole: Equations) -> bool:
    supplied, load = whole.island >= 0, np.maximum(equipment.load.real, 0)
    standing = supplied & (equipment.bus_kind != ISOLATED)
    served, demand = load[standing].sum(), load[supplied].sum()
    return 2 * standing.sum() <= supplied.sum() and (served < _FRAGMENT * demand or served == 0)
