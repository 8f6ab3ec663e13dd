"""A solved AC power flow."""

from dataclasses import dataclass, replace
from functools import cached_property

import msgspec
import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.network import ISOLATED, REFERENCE, Network
from .device_terms import limit_side
from .equations import Equations
from .equipment import Equipment, branch_admittances
from .hvdc import link_flows
from .jacobian import Jacobian
from .pattern import Pattern
from .regulators import B_MAX, B_MIN, Q_MAX, Q_MIN
from .settings import PowerFlowSettings
from .state import NewtonWorkspace, SolverState
from .zip_loads import load_factors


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
    unstable: bool = False  # the case stores this solution, beyond the point of collapse, and has no other
    has_collapsed_island: bool = False
    replaces_stored: bool = False  # the case stores another solution, which is unstable
    dispatch: "Dispatch | None" = (
        None  # under the balance rule "auto", how the intact grid's outputs came about
    )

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

    def as_dispatched(self, network: Network) -> tuple[Network, PowerFlowSettings]:
        """What to solve for a disturbance of this grid, which `network` describes, and not for another snapshot of it."""
        if self.settings.balance != "auto":
            return network, self.settings
        gens = replace(network.gens, p_mw=self.equations.gen_p * network.base_mva)
        return replace(network, gens=gens), msgspec.structs.replace(self.settings, balance="capacity")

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
        return self.regulator_limit_sides[: len(self.gen_live)]

    @cached_property
    def _limit_sides(self) -> Ints:
        control = self.equations.control
        side = _all_limit_sides(self.equations, self.state, self.work)
        wanted = np.where(np.abs(self.state.voltage[control.regulated]) < control.v_set, 1, -1)
        no_range = (control.limits[:, [Q_MIN, B_MIN]] == control.limits[:, [Q_MAX, B_MAX]]).all(axis=1)
        return np.where(no_range & (side != 0), wanted, side)

    @cached_property
    def regulator_limit_sides(self) -> Ints:
        """As `gen_q_limit`, for the units, then the converters, then the continuous shunts."""
        return self._limit_sides[self.equipment.regulators.bus] * self.equations.control.active

    @cached_property
    def gen_most_mw(self) -> Floats:
        """(gens,) what each can give: its Pmax, or under "auto" a higher schedule, unless it is the case's swing bus."""
        gens, is_swing = self.network.gens, self.equipment.bus_kind[self.equations.gen_bus] == REFERENCE
        if self.settings.balance != "auto":
            return gens.p_max_mw
        return np.where(is_swing, gens.p_max_mw, np.maximum(gens.p_max_mw, gens.p_mw))

    @property
    def beyond_capacity_mw(self) -> float:
        """What the reference buses must give above their units' Pmax."""
        equations = self.equations
        over_mw = np.where(self.gen_live, self.gen_mw - self.gen_most_mw, 0.0)
        at_buses = np.bincount(equations.gen_bus, over_mw, len(equations.island))
        return float(np.maximum(at_buses[equations.reference], 0).sum())

    @cached_property
    def emergency_mva(self) -> Floats:
        """(branches,) the rating that holds after an outage; infinite where there is none."""
        return self.network.branches.monitored_rating(emergency=True)

    def fingerprint(self) -> Floats:
        """All that decides how the grid answers a disturbance, per unit. Flows whose fingerprints are close act alike."""
        equations, equipment = self.equations, self.equipment
        parts = [self.state.voltage, equations.y, equipment.load, self.gen_mw / self.network.base_mva]
        limits = [equipment.gen_p_max, equipment.regulators.limits.ravel(), equations.control.v_set]
        return np.concatenate([*parts, *limits, self.gen_live, self.branch_live]).view(np.float64)

    @cached_property
    def branch_mva(self) -> Complexes:
        """(branches, 2) into the branch at its from and to ends."""
        live, base_mva = self.equations.branch_live, self.network.base_mva
        power = branch_powers(self.pattern, self.equipment.branch_y, live, self.state.voltage, base_mva)
        if half_open := branch_admittances(self.network.branches)[1]:
            squared = np.abs(self.voltage[half_open.bus]) ** 2
            power[half_open.row, half_open.closed_end] = squared * half_open.admittance.conj() * base_mva
        return power

    @cached_property
    def end_vm(self) -> Floats:
        """(branches, 2) the voltage at the from and to ends."""
        branches = self.network.branches
        return np.abs(self.voltage)[np.stack([branches.from_bus, branches.to_bus], axis=1)]

    @cached_property
    def _end_flows(self) -> Floats:
        """(branches, 2 ends, 3 bases) MVA, MW, and current as MVA at 1 pu."""
        mva, vm = np.abs(self.branch_mva), self.end_vm
        return np.stack([mva, np.abs(self.branch_mva.real), mva / np.where(vm > 0, vm, 1.0)], axis=2)

    def branch_duty(self, emergency: bool) -> Floats:
        """(branches,) what is held against the normal or the emergency rating, in the terms of `rating_basis`."""
        weights = self.network.branches.weights(self.settings.rating_basis, emergency)
        return (self._end_flows * weights).max(axis=(1, 2))

    @cached_property
    def loading(self) -> Floats:
        """Over rating A; 0 for a branch with no rating."""
        rating = self.network.branches.rating_mva
        return np.divide(
            self.branch_duty(emergency=False), rating, out=np.zeros(len(rating)), where=rating > 0
        )

    @cached_property
    def emergency_loading(self) -> Floats:
        """Over the emergency rating; 0 for a branch that has no rating or is not monitored."""
        return self.branch_duty(emergency=True) / self.emergency_mva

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
    def regulator_mvar(self) -> Floats:
        """Of the units, converters and continuous shunts. Those at one bus stand at the same point of their ranges."""
        regulators, active = self.equipment.regulators, self.equations.control.active
        bus, limits = regulators.bus, regulators.limits

        def at_bus(values: Floats) -> Floats:
            return np.bincount(bus, values * active, len(self.state.voltage)).astype(float)[bus]

        squared = np.abs(self.state.voltage[bus]) ** 2
        low, high = (
            np.clip(limits[:, q] + limits[:, b] * squared, -1e4, 1e4)
            for q, b in ((Q_MIN, B_MIN), (Q_MAX, B_MAX))
        )
        spread = np.where(at_bus(high - low) > 0, high - low, 1.0)
        q = low + (self.work.reactive[bus] - at_bus(low)) * spread / np.where(active, at_bus(spread), 1.0)
        return q * active * self.network.base_mva

    @cached_property
    def gen_regulating(self) -> Flags:
        """(gens,) running and under voltage control, at a reactive limit or not."""
        return self.equations.control.active[: len(self.gen_live)]

    @cached_property
    def gen_mvar(self) -> Floats:
        fixed_mvar = self.equipment.gen_q * self.gen_live * self.network.base_mva
        return np.where(self.gen_regulating, self.regulator_mvar[: len(fixed_mvar)], fixed_mvar)

    @cached_property
    def load_mva(self) -> Complexes:
        """(buses,) what each load draws at its voltage. With no supply, what it would have drawn."""
        buses, factors = self.network.buses, load_factors(self.equations.zip_loads, self.state.voltage)[0]
        return (
            buses.load_mw * factors[self.pattern.position, 0]
            + 1j * buses.load_mvar * factors[self.pattern.position, 1]
        )

    @cached_property
    def dcline_mw(self) -> Floats:
        """(DC lines, 2) what each takes from its from bus, and gives its to bus."""
        links, flows = self.equations.dc_links, np.zeros((len(self.network.dclines), 2))
        flows[links.row] = link_flows(links, self.equations.island, self.state.voltage)[:, :2]
        return flows * self.network.base_mva

    @cached_property
    def collapsed(self) -> Flags:
        """(buses,) in an island that has a running unit but no solution, and so is lost."""
        return (self.equipment.bus_kind[self.pattern.position] == ISOLATED) & (
            self.network.buses.kind != ISOLATED
        )

    @property
    def lost_load_mw(self) -> float:
        """A negative load, which is generation, makes up for none of it."""
        return float(np.maximum(self.network.buses.load_mw[~self.energised], 0).sum())

    @cached_property
    def jacobian(self) -> Jacobian:
        return Jacobian(self.pattern, self.equations, self.state)


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The intact grid's mismatch as its units have taken it, which is what its outputs' derivatives need."""

    shared: PowerFlow  # with the reference units' part in their schedule, and the rest as its imbalance
    room: Floats  # (gens,) that each reference unit had, per unit; negative if they went down
    used: Floats  # (gens,) the fraction of it that it has used
    has_room: Flags  # (islands,) whether any is left


@kernel
def _all_limit_sides(equations: Equations, state: SolverState, work: NewtonWorkspace) -> Ints:
    sides = np.empty(len(state.at_limit), np.int64)
    for i in range(len(sides)):
        sides[i] = limit_side(equations, state, work, i)
    return sides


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
