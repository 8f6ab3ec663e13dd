"""Solving the AC power flow, with stepped devices held where they stand. `controls/outer_loop.py` moves those."""

from collections.abc import Callable

import numpy as np

from ..arrays import Flags
from ..model.network import ISOLATED, Network
from .dispatch import dispatched, with_reference_first
from .equations import Equations, assemble
from .equipment import Equipment, equipment_of
from .hvdc import FROM_Q, TO_Q, link_flows
from .newton import REASONS, SOLVED, TOLERANCE
from .pattern import pattern_of
from .regulators import B_MAX, B_MIN, Q_MAX, Q_MIN
from .search import NewtonRun, SolutionSearch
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
    """`near` and `thorough` are as for `SolutionSearch`. An island with no solution is lost, as is one that `near` has lost.

    Raises `NoSolution`.
    """
    pattern = pattern_of(network)
    search = SolutionSearch(network, pattern, near, tolerance, thorough)
    reference_first, p_min = settings.balance == "auto", network.gens.p_min_mw / network.base_mva

    def assembled(equipment: Equipment) -> Equations:
        equations = assemble(pattern, equipment, settings.q_limits, settings.balance != "slack")
        return with_reference_first(equations, equipment, p_min) if reference_first else equations

    equipment = equipment_of(network, pattern, settings)
    lost_already = near is not None and near.has_collapsed_island
    if near and lost_already:
        equipment = _isolating(equipment, near.collapsed[pattern.order])
    equations = whole = assembled(equipment)
    if not len(whole.reference):
        raise NoSupply("no bus has a supply: every bus is isolated or no unit is running")
    while True:  # an island's loss stops its DC lines, which the others may not bear
        failing, reason = _unregulated_islands(equations), "no running unit can hold a voltage"
        if not failing.any():
            run = search.run(equations)
            if run.status != SOLVED and len(failing) > 1:
                apart = _with_dc_lines_as_loads(equipment, equations)
                runs = _island_runs(
                    search, equations, lambda others, apart=apart: assembled(_isolating(apart, others))
                )
                failing[list(runs)] = [each.status != SOLVED for each in runs.values()]
                failed = [each for each in runs.values() if each.status != SOLVED]
                run = (
                    failed[-1] if failed else search.joined(equations, [each.state for each in runs.values()])
                )
            if run.status == SOLVED:
                collapsed = lost_already or equations is not whole
                flow = PowerFlow(
                    network,
                    settings,
                    pattern,
                    equipment,
                    equations,
                    run.state,
                    run.work,
                    run.unstable,
                    collapsed,
                    run.replaces_stored,
                )
                return dispatched(flow, p_min) if reference_first else flow
            reason, failing = REASONS[run.status], failing if failing.any() else ~failing
        equipment = _isolating(equipment, np.append(failing, False)[equations.island])
        if _only_fragments_stand(equipment, whole):
            raise NoSolution(NO_SOLUTION + reason)
        equations = assembled(equipment)


def _island_runs(
    search: SolutionSearch, equations: Equations, without: Callable[[Flags], Equations]
) -> dict[int, NewtonRun]:
    """Each island by itself, the smallest first. The largest is left for another round if any other fails."""
    runs: dict[int, NewtonRun] = {}
    by_size = np.argsort(np.bincount(equations.island + 1)[1:], kind="stable").tolist()
    for island in by_size:
        if island != by_size[-1] or all(run.status == SOLVED for run in runs.values()):
            runs[island] = search.run(without(equations.island != island))
    return runs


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
