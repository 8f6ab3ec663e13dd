"""How far a grid with no solution is from one.

Some of its loads and units are turned down together until it solves, and a continuation then turns them up again.
Either that arrives, and there is a solution after all, or it ends at the nose.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Flags
from ..controls.devices import with_positions
from ..model.network import Network
from ..powerflow.settings import NoSolution
from ..powerflow.solution import PowerFlow
from .cpf import Continuation, CpfResult
from .policy import Policy

_MOST_LEGS = 6  # between two, the stepped devices move
_WEAKEST = 3

Solve = Callable[[Network, PowerFlow | None], PowerFlow]  # a network, and a solution near its own


class Reduction(NamedTuple):
    """The loads and units that are turned down. At a level of 1 they are as `network` has them."""

    network: Network
    loads: Flags  # (buses,)
    units: Flags  # (gens,)

    def at(self, level: float) -> Network:
        buses, gens = self.network.buses, self.network.gens
        factor = np.where(self.loads, level, 1.0)
        return replace(
            self.network,
            buses=replace(buses, load_mw=buses.load_mw * factor, load_mvar=buses.load_mvar * factor),
            gens=replace(gens, p_mw=gens.p_mw * np.where(self.units, level, 1.0)),
        )


def everything(network: Network) -> Reduction:
    """Its level is `system.scale`."""
    return Reduction(network, np.ones(len(network.buses), np.bool_), np.ones(len(network.gens), np.bool_))


class Nose(NamedTuple):
    level: float
    path: CpfResult  # the continuation that ends there

    @property
    def weakest_buses(self) -> list[int]:
        """Those whose voltage moves fastest."""
        speed = np.round(np.abs(self.path.voltage_slopes) * self.path.flow.energised, 9)
        fastest = np.argsort(-speed, kind="stable")[:_WEAKEST].tolist()
        return [bus for bus in fastest if speed[bus] > 0.3 * speed.max()]


def follow_back(
    reduction: Reduction, levels: Iterable[float], solve: Solve, devices_move: bool
) -> PowerFlow | Nose | None:
    """From the first of `levels` that has a solution toward level 1. None if none has."""
    for level in levels:
        with suppress(NoSolution):
            return _followed(reduction, solve(reduction.at(level), None), level, solve, devices_move)
    return None


def _followed(
    reduction: Reduction, flow: PowerFlow, level: float, solve: Solve, devices_move: bool
) -> PowerFlow | Nose:
    nose = None
    for _ in range(_MOST_LEGS):
        path = _toward_present(reduction, flow, level)
        reached = level + (1 - level) * (path.distance if path.found_end else 0.0)
        if nose is None or abs(1 - reached) < abs(1 - nose.level):
            nose = Nose(reached, path)
        if not (path.at_stop or devices_move):
            break
        step = 1.0 if path.at_stop else level + 0.9 * (reached - level)
        before = flow.network.controls.position
        try:
            flow = solve(with_positions(reduction.at(step), before), path.arrived() if path.at_stop else flow)
        except NoSolution:
            break
        if path.at_stop:
            return flow
        if (flow.network.controls.position == before).all():
            break
        level = step
    assert nose
    return nose


def _toward_present(reduction: Reduction, flow: PowerFlow, level: float) -> CpfResult:
    """A distance of 1 takes the loads and units from `level` to 1."""
    buses, base_mva, rise = flow.network.buses, flow.network.base_mva, 1 / level - 1
    added = (buses.load_mw + 1j * buses.load_mvar) * reduction.loads * rise / base_mva
    # Under this policy a unit's output grows by the same fraction as the need is of its island's load.
    need = np.bincount(flow.island + 1, buses.load_mw, flow.islands + 1)[1:] * rise / base_mva
    policy = Policy(flow, "proportional", np.where(reduction.units, flow.gen_island, -1), flow.islands)
    return Continuation(policy, (), 0.0, emergency=False).trace(-added, need, stop=1.0)
