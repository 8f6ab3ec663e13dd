"""How far a grid with no solution is from one.

Some of its loads and units are turned down together until it solves, and a continuation then turns them up again.
Either that arrives, and there is a solution after all, or it ends at the nose.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..controls.devices import with_positions
from ..model.network import Network
from ..powerflow.settings import NoSolution
from ..powerflow.solution import PowerFlow
from .cpf import Continuation, CpfResult
from .policy import Policy
from .ramp import Ramp

_MOST_LEGS = 6  # between two, the stepped devices move
_WEAKEST = 3

Solve = Callable[[Network, PowerFlow | None], PowerFlow]  # a network, and a solution near its own


class Reduction(NamedTuple):
    """The share of each load and each unit's output that is off at a level of 0. At a level of 1, none is."""

    network: Network
    loads: Floats  # (buses,)
    units: Floats  # (gens,)

    def at(self, level: float) -> Network:
        buses, gens = self.network.buses, self.network.gens
        factor = 1 - self.loads * (1 - level)
        return replace(
            self.network,
            buses=replace(buses, load_mw=buses.load_mw * factor, load_mvar=buses.load_mvar * factor),
            gens=replace(gens, p_mw=gens.p_mw * (1 - self.units * (1 - level))),
        )


def uniform_reduction(network: Network, share: float = 1.0) -> Reduction:
    """With a share of 1, its level is `system.scale`."""
    return Reduction(network, np.full(len(network.buses), share), np.full(len(network.gens), share))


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


class _OwnRates(Policy):
    """Each unit rises at a given rate, and the balance rule takes the rest."""

    def __init__(self, flow: PowerFlow, rate: Floats) -> None:
        super().__init__(flow, "slack", flow.gen_island, flow.islands)
        self._rate = rate

    def ramp(self, injection: Complexes, need: Floats, capped: bool) -> tuple[Ramp, None]:
        return super().ramp(injection, need, False)[0]._replace(gen_rate=self._rate), None


def _toward_present(reduction: Reduction, flow: PowerFlow, level: float) -> CpfResult:
    """A distance of 1 takes the loads and units from `level` to 1."""
    buses, gens = reduction.network.buses, reduction.network.gens
    rise = (1 - level) / flow.network.base_mva
    added = (buses.load_mw + 1j * buses.load_mvar) * reduction.loads * rise
    policy = _OwnRates(flow, gens.p_mw * reduction.units * rise)
    return Continuation(policy, (), 0.0, emergency=False).trace(-added, np.zeros(flow.islands), stop=1.0)
