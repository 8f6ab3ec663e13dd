"""The severity of an outage that has no solution: the load that must come off for one, and where the grid collapses.

The outage is made gradually, up to its collapse, whose normal says where one MW helps most, and those loads are turned
down. Another pocket may collapse next, so this is repeated until the grid solves with the whole outage. The loads are
then followed back up to the nose, whose normal gives a second, better choice. So the figure is that of a real solution.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..continuation.cpf import CpfResult
from ..continuation.outage_path import gradual_outage
from ..continuation.reduction import Nose, Reduction, follow_back, uniform_reduction
from ..controls.outer_loop import solve_after_outage, stepped_devices
from ..model.network import Network
from ..powerflow.dc_grid import dc_grid
from ..powerflow.settings import NoSolution
from ..powerflow.solution import PowerFlow
from ..powerflow.solve import solve

_LEVELS = (0.7, 0.2)  # of all load and generation, where nothing less has a solution
_MOST_POCKETS = 8
_HOPS = (2, 5)  # branches away from the outage, within which everything is turned down to the next level
_NEIGHBOURS_LEVEL = 0.2
_ALLOWANCE = 1.5  # over the linear estimate of what must come off, so that the power flow converges at once
_RUNBACK_ADVANTAGE = 3.0  # units are turned down where that takes this many times fewer MW than load would
_MOSTLY = 1.2  # units that only follow the load come down by a little more, with the losses
_LEAST_WORTH = 0.1  # of the relief that the best MW gives
_WORTH_REFINING = 0.95  # of the deficit: the linear estimate of the least must be under this


class Deficit(NamedTuple):
    mw: float  # not a number where units are left but no lower load has a solution, as at a resonance
    of_generation: bool = False  # units cannot export their output, so it is they that must come down
    weakest_bus: int | None = None
    # At the nose, where there is one. The loadings have the deficit's own flows added, by DC.
    loading: Floats | None = None  # (branches,) over the emergency rating
    vm_min: float = np.nan


def deficit_after(intact: PowerFlow, network: Network) -> Deficit | PowerFlow:
    """`network` is the intact flow's own, with some elements out. The continuation may find a solution after all."""
    search = _DeficitSearch(intact, network)
    if not (first := search.by_pockets() or search.by_distance()):
        gens = network.gens
        if (gens.on & intact.gen_regulating & (gens.q_max_mvar > gens.q_min_mvar)).any():
            return Deficit(np.nan)
        return Deficit(float(np.maximum(network.buses.load_mw[intact.energised], 0).sum()))
    reduction, found = first
    if isinstance(found, PowerFlow):
        return found
    deficit = _deficit(reduction, found)
    by_load, by_unit = _relief(reduction.network, found.path)
    gap = (1 - found.level) * float(by_load @ reduction.loads + by_unit @ reduction.units)
    least = _deepened(search.nothing_off, found.path, gap)
    if not least or _off_mw(least) > _WORTH_REFINING * deficit.mw:
        return deficit
    for allowance in (_ALLOWANCE, _ALLOWANCE**3):
        better = _deepened(search.nothing_off, found.path, allowance * gap) or least
        if isinstance(nose := search.followed_back(better, start=found.path.flow), Nose):
            return min(deficit, _deficit(better, nose), key=lambda each: each.mw)
    return deficit


class _DeficitSearch:
    def __init__(self, intact: PowerFlow, network: Network) -> None:
        self._network, settings = intact.as_dispatched(network)
        self._intact = replace(intact, settings=settings)
        self._devices_move = bool(len(stepped_devices(network, settings.outage_controls)))
        self.nothing_off = uniform_reduction(self._network, 0.0)

    def followed_back(
        self, reduction: Reduction, levels: Iterable[float] = (0.0,), start: PowerFlow | None = None
    ) -> PowerFlow | Nose | None:
        def solve_near(network: Network, near: PowerFlow | None) -> PowerFlow:
            return solve_after_outage(self._intact, network, thorough=False, near=near or start)

        return follow_back(reduction, levels, solve_near, self._devices_move)

    def by_pockets(self) -> tuple[Reduction, PowerFlow | Nose] | None:
        reduction, before = self.nothing_off, self._intact
        whole = replace(self._intact.network, gens=replace(before.network.gens, p_mw=self._network.gens.p_mw))
        for _ in range(_MOST_POCKETS):
            path = gradual_outage(before, reduction.at(0.0))
            if path and path.at_stop:  # there is a solution, too far off for Newton's method to have reached
                found = self.followed_back(reduction, start=replace(path.flow, state=path.state))
                return (reduction, found) if found else None
            reduction = path and _deepened(reduction, path, _ALLOWANCE * (1 - path.distance) * whole.base_mva)
            if not reduction:
                return None
            if found := self.followed_back(reduction):
                return reduction, found
            try:
                before = solve(
                    reduction._replace(network=whole).at(0.0), before.settings, before, thorough=False
                )
            except NoSolution:
                return None
        return None

    def by_distance(self) -> tuple[Reduction, PowerFlow | Nose] | None:
        """Where the outage cannot be made gradually: ever more of the grid around it, without its units and with them."""
        network, intact = self._network, self._intact.network
        branches, gens, near = network.branches, network.gens, np.zeros(len(network.buses), np.bool_)
        ends = np.stack([branches.from_bus, branches.to_bus], axis=1)
        near[ends[intact.branches.on & ~branches.on]] = near[gens.bus[intact.gens.on & ~gens.on]] = True
        for hops in range(1, _HOPS[-1] + 1):
            near[ends[branches.on & near[ends].any(axis=1)]] = True
            for with_units in (0.0, 1.0) if hops in _HOPS else ():
                loads = np.where(near & (network.buses.load_mw > 0), 1.0, 0.0)
                reduction = Reduction(network, loads, np.where(near[gens.bus], with_units, 0.0))
                if found := self.followed_back(reduction, [_NEIGHBOURS_LEVEL]):
                    return reduction, found
        reduction = uniform_reduction(network)
        return (reduction, found) if (found := self.followed_back(reduction, _LEVELS)) else None


def _relief(network: Network, path: CpfResult) -> tuple[Floats, Floats]:
    """How much further the path would go, times the base MVA, without each load and without each unit's output."""
    buses, gens, normal = network.buses, network.gens, path.normal
    by_load = (normal.real * buses.load_mw + normal.imag * buses.load_mvar) * path.flow.energised
    return by_load, -normal.real[gens.bus] * gens.p_mw * path.flow.gen_live


def _deepened(reduction: Reduction, path: CpfResult, gap: float) -> Reduction | None:
    """With the fewest more MW off, of load or else of generation, whose relief makes up `gap`. None if none help."""
    network = reduction.network
    by_load, by_unit = _relief(network, path)
    loads, shed_mw = _cheapest(by_load, network.buses.load_mw, 1 - reduction.loads, gap)
    units, runback_mw = _cheapest(by_unit, network.gens.p_mw, 1 - reduction.units, gap)
    if _RUNBACK_ADVANTAGE * runback_mw < shed_mw:
        return reduction._replace(units=reduction.units + units)
    return reduction._replace(loads=reduction.loads + loads) if shed_mw < np.inf else None


def _cheapest(relief: Floats, size_mw: Floats, left: Floats, gap: float) -> tuple[Floats, float]:
    """The share of each to take off, the most relief for each MW first, and their MW over the part of `gap` that they give.

    The normal holds only near the collapse, so those that help far less than the best are left for a later one to choose.
    """
    worth = np.divide(relief, size_mw, out=np.zeros(len(left)), where=(size_mw > 0) & (left > 1e-9))
    helping = np.flatnonzero(worth > _LEAST_WORTH * worth.max(initial=0))
    shares = np.zeros(len(left))
    if not (len(helping) and gap > 0):
        return shares, np.inf
    ranked = helping[np.argsort(-worth[helping], kind="stable")]
    most = relief[ranked] * left[ranked]
    shares[ranked] = np.clip(gap - (most.cumsum() - most), 0, most) / relief[ranked]
    return shares, float(shares @ size_mw * gap / (shares @ relief))


def _off_mw(reduction: Reduction) -> float:
    return float(
        reduction.loads @ reduction.network.buses.load_mw + reduction.units @ reduction.network.gens.p_mw
    )


def _deficit(reduction: Reduction, nose: Nose) -> Deficit:
    start, problem, network = nose.path.flow, nose.path.problem, reduction.network
    flow = replace(start, equations=problem.schedule.equations, state=nose.path.state, work=problem.work)
    shed_mw = (1 - nose.level) * reduction.loads @ (np.maximum(network.buses.load_mw, 0) * flow.energised)
    # Where load and generation both come down, the lesser only makes room for the greater.
    runback_mw = (network.gens.p_mw - flow.gen_mw)[(reduction.units > 0) & flow.gen_live].sum()
    of_generation = bool(runback_mw > _MOSTLY * shed_mw)
    added_mw = _dc_flow_mw(start, network) - _dc_flow_mw(start, reduction.at(nose.level))
    return Deficit(
        float(runback_mw if of_generation else shed_mw),
        of_generation,
        next(iter(nose.weakest_buses), None),
        flow.emergency_loading + np.maximum(added_mw, 0) / flow.emergency_mva,
        float(np.abs(flow.voltage[flow.energised]).min()),
    )


def _dc_flow_mw(flow: PowerFlow, network: Network) -> Floats:
    """(branches,) the size of each flow in `flow`'s grid, with this network's loads and schedules."""
    equations, own, base_mva = flow.equations, flow.network, network.base_mva
    gen_p = network.gens.p_mw / base_mva
    added = np.bincount(equations.gen_bus, (gen_p - equations.gen_p) * flow.gen_live, len(own.buses))
    added -= (network.buses.load_mw - own.buses.load_mw)[flow.pattern.order] / base_mva
    equations = equations._replace(injection=equations.injection + added, gen_p=gen_p)
    return np.abs(dc_grid(own, flow.pattern, equations).flow) * base_mva
