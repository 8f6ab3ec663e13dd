"""The AC power flow of a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Complexes, Flags, Floats
from .equations import Equations, assemble
from .equipment import Equipment, equipment_of
from .jacobian import Jacobian
from .kernel import kernel
from .linear import State, Work, new_work
from .network import Network
from .newton import (
    DIVERGED,
    REASONS,
    SOLVED,
    TOLERANCE,
    flat_start,
    newton,
    pivoting_newton,
    start_state,
)
from .options import NoSolution, PowerFlowSettings
from .pattern import Pattern, pattern_of


@dataclass(frozen=True, eq=False)
class Flow:
    """A solved grid. The fields are for kernels; the properties are in the network's order and in MW."""

    network: Network
    settings: PowerFlowSettings
    pattern: Pattern
    equipment: Equipment
    equations: Equations
    state: State
    work: Work

    @cached_property
    def voltage(self) -> Complexes:
        """Per unit; 0 at a bus with no supply."""
        return self.state.voltage.take(self.pattern.position)

    @cached_property
    def energised(self) -> Flags:
        return self.equations.island.take(self.pattern.position) >= 0

    @cached_property
    def branch_mva(self) -> Complexes:
        """(branches, 2) into the branch at its from and to ends."""
        live, base_mva = self.equations.branch_live, self.network.base_mva
        return branch_powers(self.pattern, self.equipment.branch_y, live, self.state.voltage, base_mva)

    @cached_property
    def branch_duty(self) -> Floats:
        """The greater end in the terms of `rating_basis`, to be held against a rating."""
        if self.settings.rating_basis == "mw":
            return np.abs(self.branch_mva.real).max(axis=1)
        duty = np.abs(self.branch_mva)
        if self.settings.rating_basis == "current":
            branches = self.network.branches
            vm = np.abs(self.voltage[np.stack([branches.from_bus, branches.to_bus], axis=1)])
            np.divide(duty, vm, out=duty, where=vm > 0)
        return duty.max(axis=1)

    @cached_property
    def loading(self) -> Floats:
        """Over rating A; 0 for a branch with no rating."""
        rating = self.network.branches.rating_mva
        return np.divide(self.branch_duty, rating, out=np.zeros(len(rating)), where=rating > 0)

    @cached_property
    def gen_mw(self) -> Floats:
        """With the imbalance shared out; the first unit at a reference bus takes what is left."""
        equations = self.equations
        p = np.where(equations.gen_live, equations.gen_p + self.work.pickup, 0.0)
        for island, bus in enumerate(equations.reference):
            first = np.argmax(equations.gen_live & (equations.gen_bus == bus))
            members = equations.island[equations.gen_bus] == island
            p[first] += self.state.imbalance[island] - self.work.pickup[members].sum()
        return p * self.network.base_mva

    @cached_property
    def gen_mvar(self) -> Floats:
        """Units at one bus stand at the same point of their reactive ranges, as in MATPOWER."""
        equations, equipment, bus = self.equations, self.equipment, self.equations.gen_bus
        holding = equations.gen_live & (equations.v_set[bus] > 0)

        def at_bus(values: Floats) -> Floats:
            return np.bincount(bus, values * holding, len(equations.island)).astype(float)[bus]

        total = (self.work.power - equations.injection).imag[bus]
        low, high = (np.clip(q, -1e4, 1e4) for q in (equipment.gen_q_min, equipment.gen_q_max))
        spread = np.where(at_bus(high - low) > 0, high - low, 1.0)
        q = low + (total - at_bus(low)) * spread / np.where(holding, at_bus(spread), 1.0)
        return np.where(holding, q, equipment.gen_q * equations.gen_live) * self.network.base_mva

    @property
    def lost_load_mw(self) -> float:
        return float(self.network.buses.load_mw[~self.energised].sum())

    @cached_property
    def jacobian(self) -> Jacobian:
        return Jacobian(self.pattern, self.equations, self.state)


def solve(
    network: Network, settings: PowerFlowSettings, near: Flow | None = None, tolerance: float = TOLERANCE
) -> Flow:
    """Solve from a flow of the same grid, else from the case's voltages. Raises `NoSolution`."""
    pattern = pattern_of(network)
    equipment = equipment_of(network, pattern)
    equations = assemble(pattern, equipment, settings.q_limits, settings.balance == "capacity")
    if not len(equations.reference):
        raise NoSolution("no bus has a supply: every bus is isolated or no unit is running")
    if near:
        voltage, at_limit = near.state.voltage, near.state.at_limit
    else:
        stored = network.buses.vm * np.exp(1j * np.radians(network.buses.va_degrees))
        voltage = np.asarray(stored, complex)[pattern.order]
        at_limit = np.zeros(len(voltage), np.int8)
    work = new_work(pattern, equations)
    state = start_state(equations, voltage, at_limit)
    verdict = newton(pattern, equations, state, work, tolerance, True)
    if verdict != SOLVED:
        state = flat_start(pattern, equations, voltage)
        verdict = newton(pattern, equations, state, work, tolerance, False)
    if verdict == DIVERGED:
        state = start_state(equations, voltage, at_limit)
        verdict = pivoting_newton(pattern, equations, state, work, tolerance, True)
    if verdict != SOLVED:
        raise NoSolution(f"the power flow has no solution: {REASONS[verdict]}")
    return Flow(network, settings, pattern, equipment, equations, state, work)


@kernel
def branch_powers(pattern: Pattern, y: Complexes, live: Flags, voltage: Complexes, scale: float) -> Complexes:
    """(branches, 2): `scale` times the per-unit power into each end."""
    power = np.zeros((len(y), 2), np.complex128)
    for k in range(len(y)):
        if live[k]:
            v_from, v_to = voltage[pattern.branch_from[k]], voltage[pattern.branch_to[k]]
            power[k, 0] = scale * v_from * (y[k, 0] * v_from + y[k, 1] * v_to).conjugate()
            power[k, 1] = scale * v_to * (y[k, 2] * v_from + y[k, 3] * v_to).conjugate()
    return power
