"""What an event on a branch does to one solved state of the grid."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...errors import UnknownElement
from ...grid.arrays import Flags, Ints
from ...grid.dynamics.classical import ClassicalModel, Machines, classical_model
from ...grid.dynamics.faults import BranchFaults, fault_reactances
from ...grid.dynamics.modes import modes_of
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ...grid.powerflow.solve import solve
from ..point import OperatingPoint
from ..settings import Settings
from .formulas import FaultOutcome
from .settings import FAULTS, LONGEST_FAULT_S, Machine, StabilityEvent

_NOTICEABLE_SHARE = 0.02  # of a mode's energy


class MissingMachineData(Exception):
    """The study lacks the data that an event needs."""


def machine_records(point: OperatingPoint) -> dict[int, Machine]:
    """By the row of each one's unit, for those that this network has."""
    records = {}
    for machine in point.settings.machine:
        try:
            records[point.network.names.gen.row(str(machine.gen))] = machine
        except UnknownElement as error:
            point.warn(f"machine {machine.gen} is left out: {error}")
    return dict(sorted(records.items()))


def present_simulation(point: OperatingPoint) -> "Simulation":
    """Raises `NoSolution`."""
    records = point.shared(machine_records)
    columns = np.array([(m.mva, m.h, m.xd_prime, m.damping) for m in records.values()], float).reshape(-1, 4)
    return Simulation(point.flow, point.settings, Machines(np.array(list(records), np.int64), *columns.T))


class Simulation:
    def __init__(self, flow: PowerFlow, settings: Settings, machines: Machines) -> None:
        self.flow, self.settings, self.machines = flow, settings, machines
        self.reactances = fault_reactances(settings.stability.x0_over_x2)
        self._faults: dict[int, BranchFaults] = {}

    def of(self, flow: PowerFlow) -> "Simulation":
        """The same machines on another state of the same grid."""
        return self if flow is self.flow else Simulation(flow, self.settings, self.machines)

    @cached_property
    def model(self) -> ClassicalModel:
        return classical_model(self.flow, self.machines, self.settings.frequency_hz)

    def faults(self, branch: int) -> BranchFaults:
        if branch not in self._faults:
            self._faults[branch] = BranchFaults(self.model, branch)
        return self._faults[branch]

    def branch_of(self, event: StabilityEvent) -> tuple[int, float]:
        """Its row, and the position of the end that the event names first."""
        row, sign = self.flow.network.names.branch.find(event.branch or "")
        return row, 0.0 if sign > 0 else 1.0

    def clearing_s(self, event: StabilityEvent) -> float:
        return event.clearing_cycles / self.settings.frequency_hz

    def critical_clearing_s(self, event: StabilityEvent) -> float:
        branch, position = self.branch_of(event)
        return self.faults(branch).critical_clearing_s(position, LONGEST_FAULT_S)

    def unit_keys(self, machines: Ints | Flags) -> tuple[str, ...]:
        return tuple(map(self.flow.network.names.gen.keys.__getitem__, self.model.gens[machines].tolist()))

    def outcome(self, event: StabilityEvent) -> FaultOutcome:
        """Raises `MissingMachineData`."""
        if len(self.model.gens) < 2:
            raise MissingMachineData("it takes two running units with `machine` records to simulate a fault")
        return self._transient(event) if event.kind == "transient" else self._oscillatory(event)

    def secure(self, event: StabilityEvent) -> bool:
        """Whether every fault that can happen is stable; far quicker than the outcome."""
        if event.kind != "transient":
            return not any(self._oscillatory(event).shares)
        shares = self.settings.stability.fault_shares
        severest = next(x for x, fault in zip(self.reactances, FAULTS, strict=True) if getattr(shares, fault))
        return not self.faults(self.branch_of(event)[0]).unstable_anywhere(severest, self.clearing_s(event))

    def _transient(self, event: StabilityEvent) -> FaultOutcome:
        faults, clearing_s = self.faults(self.branch_of(event)[0]), self.clearing_s(event)
        output_mw = np.maximum(self.flow.gen_mw[self.model.gens], 0.0)
        shares, lost_mw, slipped = [], [], np.zeros(len(output_mw), np.bool_)
        for reactance, stretches in zip(
            self.reactances, faults.unstable_stretches(self.reactances, clearing_s), strict=True
        ):
            share = lost = 0.0
            for start, end, worst in stretches:
                slipping = faults.trace(worst, reactance, clearing_s).slipping
                share += end - start
                lost += (end - start) * float(output_mw[slipping].sum())
                slipped |= slipping
            shares.append(share)
            lost_mw.append(lost / share if share else 0.0)
        return FaultOutcome(shares, lost_mw, self.unit_keys(slipped))

    def _oscillatory(self, event: StabilityEvent) -> FaultOutcome:
        """The type and place of the fault do not matter: it is the state left afterwards that is judged."""
        if not self.model.rotors.damping.any():
            raise MissingMachineData("the machines have no damping data, so every mode's damping is 0")
        network, branch = self.flow.network, self.branch_of(event)[0]
        on = network.branches.on.copy()
        on[branch] = False
        try:
            left = replace(network, branches=replace(network.branches, on=on))
            after = self.of(solve(*self.flow.as_dispatched(left), near=self.flow))
        except NoSolution:
            return FaultOutcome([1.0] * 3, [abs(float(self.flow.branch_mva[branch, 0].real))] * 3)
        modes = modes_of(after.model)
        if modes.damping.min(initial=1.0) >= self.settings.stability.min_damping:
            return FaultOutcome([0.0] * 3)
        # The weak mode has two sides that swing against each other. The lighter one is what would trip.
        shape = modes.shape[modes.damping.argmin()]
        along = (shape * shape[np.abs(shape).argmax()].conj()).real > 0
        sides = [side & (np.abs(shape) ** 2 >= _NOTICEABLE_SHARE) for side in (along, ~along)]
        inertia = after.model.rotors.inertia
        lighter = min(sides, key=lambda side: inertia[side].sum() if side.any() else np.inf)
        lost_mw = float(np.maximum(after.flow.gen_mw[after.model.gens[lighter]], 0.0).sum())
        return FaultOutcome([1.0] * 3, [lost_mw] * 3, after.unit_keys(lighter))
