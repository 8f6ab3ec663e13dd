"""The AC power flow of a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import Network
from .equations import Equations, assemble
from .equipment import Equipment, equipment_of
from .jacobian import Jacobian
from .linear import NewtonWorkspace, SolverState, new_workspace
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
from .pattern import Pattern, pattern_of
from .settings import NoSolution, PowerFlowSettings


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """A solved grid. `network` and `settings` are its input; the other fields are the solver's, and stay inside `grid/`.

    The properties are in the network's order and in MW.
    """

    network: Network
    settings: PowerFlowSettings
    pattern: Pattern
    equipment: Equipment
    equations: Equations
    state: SolverState
    work: NewtonWorkspace

    @cached_property
    def voltage(self) -> Complexes:
        """Per unit; 0 at a bus with no supply."""
        return self.state.voltage.take(self.pattern.position)

    @cached_property
    def island(self) -> Ints:
        """(buses,) from 0 up; -1 at a bus with no supply."""
        return self.equations.island.take(self.pattern.position)

    @property
    def islands(self) -> int:
        return len(self.equations.reference)

    @cached_property
    def energised(self) -> Flags:
        return self.island >= 0

    @property
    def branch_live(self) -> Flags:
        """In service and energised."""
        return self.equations.branch_live

    @property
    def gen_live(self) -> Flags:
        """In service and energised."""
        return self.equations.gen_live

    @cached_property
    def gen_island(self) -> Ints:
        return self.island[self.network.gens.bus]

    @property
    def distributed_slack(self) -> bool:
        """Whether the units share each island's imbalance, which otherwise falls on its reference bus."""
        return bool(self.equations.distributed_slack)

    @cached_property
    def reference_units(self) -> Ints:
        """(islands,) the first running unit at each reference bus, which takes what no other unit does."""
        equations = self.equations
        return np.array(
            [np.argmax(self.gen_live & (equations.gen_bus == bus)) for bus in equations.reference]
        )

    @cached_property
    def gen_q_limit(self) -> Ints:
        """(gens,) 1 at Qmax, -1 at Qmin, else 0. With no range, it is the way that the unit would go."""
        equations, at_limit = self.equations, self.state.at_limit
        wanted = np.where(np.abs(self.state.voltage) < equations.v_set, 1, -1)
        side = np.where((equations.q_min == equations.q_max) & (at_limit != 0), wanted, at_limit)
        return side[equations.gen_bus] * self.gen_live

    @property
    def beyond_capacity_mw(self) -> float:
        """What the reference buses must give above their units' Pmax."""
        equations = self.equations
        over_mw = np.where(self.gen_live, self.gen_mw - self.network.gens.p_max_mw, 0.0)
        at_buses = np.bincount(equations.gen_bus, over_mw, len(equations.island))
        return float(np.maximum(at_buses[equations.reference], 0).sum())

    @cached_property
    def emergency_mva(self) -> Floats:
        """(branches,) the rating that holds after an outage; infinite where there is none."""
        branches = self.network.branches
        rating = np.where(branches.emergency_mva > 0, branches.emergency_mva, branches.rating_mva)
        return np.where(rating > 0, rating, np.inf)

    def fingerprint(self) -> Floats:
        """All that decides how the grid answers a disturbance, per unit. Flows whose fingerprints are close act alike."""
        equations, equipment = self.equations, self.equipment
        parts = [self.state.voltage, equations.y, equipment.load, self.gen_mw / self.network.base_mva]
        limits = [equipment.gen_p_max, equipment.gen_q_min, equipment.gen_q_max, equations.v_set]
        return np.concatenate([*parts, *limits, self.gen_live, self.branch_live]).view(np.float64)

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
        for island, first in enumerate(self.reference_units):
            members = self.gen_island == island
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
    network: Network, settings: PowerFlowSettings, near: PowerFlow | None = None, tolerance: float = TOLERANCE
) -> PowerFlow:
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
    work = new_workspace(pattern, equations)
    state = start_state(equations, voltage, at_limit)
    verdict = newton(pattern, equations, state, work, tolerance, worst_first=False)
    if verdict != SOLVED:
        state = flat_start(pattern, equations, voltage)
        verdict = newton(pattern, equations, state, work, tolerance, worst_first=True)
    if verdict == DIVERGED:
        state = start_state(equations, voltage, at_limit)
        verdict = pivoting_newton(pattern, equations, state, work, tolerance, worst_first=False)
    if verdict != SOLVED:
        raise NoSolution(f"the power flow has no solution: {REASONS[verdict]}")
    return PowerFlow(network, settings, pattern, equipment, equations, state, work)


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
