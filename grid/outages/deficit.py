"""The severity of an outage that has no solution: the load that must come off for one, and where the grid collapses.

The outage is first made gradually, up to its collapse, whose normal says where one MW helps most. Those loads are
turned down until the grid solves with the whole outage, and followed back to the nose. The normal there gives a second,
better choice of loads. So the figure is that of a real solution, and is near the least.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..continuation.cpf import CpfResult
from ..continuation.outage_path import path_to_collapse
from ..continuation.reduction import Nose, Reduction, everything, follow_back
from ..controls.outer_loop import solve_after_outage, stepped_devices
from ..model.network import Network
from ..powerflow.dc_grid import dc_grid
from ..powerflow.solution import PowerFlow

_LEVELS = (0.9, 0.7, 0.4, 0.1, 0.01)  # of all load and generation, where nothing less has a solution
_ROUNDS = 2
_ALLOWANCES = (1.1, 2.5, 6.0)  # over the linear estimate of what must come off
_WELL_INSIDE = 2.0  # times as much comes off at the start, where a power flow then converges at once
_LEAST_LEVEL = 0.01
_RUNBACK_ADVANTAGE = 3.0  # units are turned down where that takes this many times fewer MW than load would


Trial = tuple[Reduction, float]  # with a level that may have a solution


class Deficit(NamedTuple):
    mw: float
    of_generation: bool = False  # units cannot export their output, so it is they that must come down
    weakest_bus: int | None = None
    # At the nose, where there is one. The loadings have the deficit's own flows added, by DC.
    loading: Floats | None = None  # (branches,) over the emergency rating
    vm_min: float = np.nan


def deficit_after(intact: PowerFlow, network: Network) -> Deficit | PowerFlow:
    """`network` is the intact flow's own, with some elements out. The continuation may find a solution after all."""
    network, settings = intact.as_dispatched(network)
    dispatched = replace(intact, settings=settings)
    devices_move = bool(len(stepped_devices(network, settings.outage_controls)))

    def solve(changed: Network, near: PowerFlow | None) -> PowerFlow:
        return solve_after_outage(dispatched, changed, thorough=False, near=near)

    def first_solved(trials: Iterable[Trial]) -> tuple[Reduction, PowerFlow | Nose] | None:
        for reduction, level in trials:
            if found := follow_back(reduction, [level], solve, devices_move):
                return reduction, found
        return None

    gradual = path_to_collapse(dispatched, network)
    local = _most_helpful(network, gradual, (1 - gradual.distance) * network.base_mva) if gradual else []
    tried = first_solved([*local, *((everything(network), level) for level in _LEVELS)])
    deficits = []
    while tried:
        reduction, found = tried
        if isinstance(found, PowerFlow):
            return found
        deficits.append(_deficit(reduction, found))
        if len(deficits) == _ROUNDS:
            break
        by_load, by_unit = _relief(network, found.path)
        gap = (1 - found.level) * (by_load[reduction.loads].sum() + by_unit[reduction.units].sum())
        better = _most_helpful(network, found.path, gap)[:2]
        tried = None if not better or _same_choice(better[0][0], reduction) else first_solved(better)
    whole_load = Deficit(float(np.maximum(network.buses.load_mw[intact.energised], 0).sum()))
    return min(deficits, key=lambda deficit: deficit.mw, default=whole_load)


def _same_choice(one: Reduction, other: Reduction) -> bool:
    return bool((one.loads == other.loads).all() and (one.units == other.units).all())


def _relief(network: Network, path: CpfResult) -> tuple[Floats, Floats]:
    """How much further the path would go, times the base MVA, without each load and without each unit's output."""
    buses, gens, normal = network.buses, network.gens, path.normal
    by_load = (normal.real * buses.load_mw + normal.imag * buses.load_mvar) * path.flow.energised
    return by_load, -normal.real[gens.bus] * gens.p_mw * path.flow.gen_live


def _most_helpful(network: Network, path: CpfResult, gap: float) -> list[Trial]:
    """The loads, or else the units, whose relief makes up `gap` with the fewest MW; then ever more of them."""
    by_load, by_unit = _relief(network, path)
    trials = []
    for allowance in _ALLOWANCES if gap > 0 else ():
        loads, shed_mw = _cheapest(by_load, network.buses.load_mw, allowance * gap)
        units, runback_mw = _cheapest(by_unit, network.gens.p_mw, allowance * gap)
        if _RUNBACK_ADVANTAGE * runback_mw < shed_mw:
            loads, share = np.zeros_like(loads), allowance * gap / by_unit[units].sum()
        elif shed_mw < np.inf:
            units, share = np.zeros_like(units), allowance * gap / by_load[loads].sum()
        else:
            break
        trials.append((Reduction(network, loads, units), max(1 - _WELL_INSIDE * share, _LEAST_LEVEL)))
    return trials


def _cheapest(relief: Floats, size_mw: Floats, needed: float) -> tuple[Flags, float]:
    """The fewest that give the needed relief, the most for each MW first, and the MW that it takes: infinite if none do."""
    helping = np.flatnonzero((relief > 0) & (size_mw > 0))
    ranked = helping[np.argsort(-relief[helping] / size_mw[helping], kind="stable")]
    chosen = np.zeros(len(relief), np.bool_)
    if relief[ranked].sum() < needed:
        return chosen, np.inf
    chosen[ranked[: np.searchsorted(relief[ranked].cumsum(), needed) + 1]] = True
    return chosen, float(size_mw[chosen].sum() * needed / relief[chosen].sum())


def _deficit(reduction: Reduction, nose: Nose) -> Deficit:
    start, problem, network = nose.path.flow, nose.path.problem, reduction.network
    flow = replace(start, equations=problem.schedule.equations, state=nose.path.state, work=problem.work)
    of_generation = not reduction.loads.any()
    if of_generation:
        mw = (network.gens.p_mw - flow.gen_mw)[reduction.units & flow.gen_live].sum()
    else:
        mw = (1 - nose.level) * np.maximum(network.buses.load_mw[reduction.loads & flow.energised], 0).sum()
    added_mw = _dc_flow_mw(start, network) - _dc_flow_mw(start, reduction.at(nose.level))
    return Deficit(
        float(mw),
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
