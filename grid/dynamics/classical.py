"""The classical model of a solved grid: fixed voltages behind transient reactances, loads as admittances.

Machine i drives the current -j J_i into its bus, where J_i = E_i / x_i. The bus voltages are V = -j Z J, with
Z the impedances of the network, the loads and the reactances together, and its electrical power is
Im(J_i conj(V)). Machines at one bus share a row of Z.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..powerflow.block_lu import factor, solve
from ..powerflow.equations import assemble
from ..powerflow.pattern import Pattern
from ..powerflow.settings import NoSolution
from ..powerflow.solution import PowerFlow

_LONGEST_STEP_S = 0.02
_RADIANS_A_STEP = 0.25  # of the fastest oscillation, whose frequency the integration then gets within 0.3 %
_FASTEST_HZ = 100.0


class Machines(NamedTuple):
    """Each on its own MVA base."""

    gen: Ints
    mva: Floats
    h_s: Floats
    xd_prime: Floats
    damping: Floats


class Rotors(NamedTuple):
    """The running machines, per unit: inertia * angle'' = power - electrical power - damping * angle'."""

    terminal: Ints  # (machines,) the row of Z
    drive: Floats  # |J|
    angle: Floats  # radians, before any fault
    power: Floats
    inertia: Floats
    damping: Floats
    step_s: float


@dataclass(frozen=True, eq=False)
class ClassicalModel:
    flow: PowerFlow
    gens: Ints  # (machines,) rows of the network
    rotors: Rotors
    terminals: Ints  # the solver bus of each row of Z
    shunt: Complexes  # (buses,) the loads and the machines' reactances, in solver order

    @property
    def drive(self) -> Complexes:
        """(machines,) J before any fault."""
        return np.asarray(self.rotors.drive * np.exp(1j * self.rotors.angle), np.complex128)

    def impedances(self, buses: Ints, opened: int | None = None) -> tuple[Complexes, Ints]:
        """Z among these solver buses, and each machine's island, with one branch open if asked."""
        flow, equations = self.flow, self.flow.equations
        if opened is not None:
            branch_on = equations.branch_live.copy()
            branch_on[opened] = False
            # Any machine keeps its island alive for these few seconds, a condenser too.
            left = flow.equipment._replace(
                branch_on=branch_on,
                gen_on=equations.gen_live,
                reference_claim=np.maximum(flow.equipment.reference_claim, 0),
            )
            equations = assemble(flow.pattern, left, False, False)
        island = equations.island[self.terminals[self.rotors.terminal]]
        held = np.zeros(len(equations.reference) + 1, np.bool_)  # the last is for buses in no island
        held[island] = True
        z = _impedances(flow.pattern, equations.y, self.shunt, held[equations.island], buses)
        if not np.isfinite(z).all():
            raise NoSolution("the network is resonant, so the machines cannot be simulated")
        return z, island

    def end_buses(self, branch: int) -> Ints:
        pattern = self.flow.pattern
        return np.array([pattern.branch_from[branch], pattern.branch_to[branch]], np.int64)


def classical_model(flow: PowerFlow, machines: Machines, frequency_hz: float) -> ClassicalModel:
    """Running units that are not among `machines` are netted into the load at their buses."""
    equations, base_mva, voltage = flow.equations, flow.network.base_mva, flow.state.voltage
    running = equations.gen_live[machines.gen]
    gens, size = machines.gen[running], machines.mva[running] / base_mva
    bus = equations.gen_bus[gens].astype(np.int64)
    output = (flow.gen_mw[gens] + 1j * flow.gen_mvar[gens]) / base_mva
    reactance = machines.xd_prime[running] / size
    emf = voltage[bus] + 1j * reactance * np.conj(output / voltage[bus])

    taken = -flow.work.power
    np.add.at(taken, bus, output)
    shunt = np.divide(taken.conj(), np.abs(voltage) ** 2, np.zeros_like(taken), where=equations.island >= 0)
    np.add.at(shunt, bus, -1j / reactance)

    # Angles are taken from each island's mean direction, so that none wraps at 180 degrees.
    mean = np.zeros(len(equations.reference), np.complex128)
    np.add.at(mean, equations.island[bus], emf)
    angle = np.angle(emf * mean[equations.island[bus]].conj())

    synchronous = 2 * np.pi * frequency_hz
    drive, inertia = np.abs(emf) / reactance, 2 * machines.h_s[running] * size / synchronous
    damping = machines.damping[running] * size / synchronous
    swing_rate = np.sqrt(drive * np.abs(voltage[bus]) / inertia)
    fastest = float(swing_rate.max(initial=1.0))
    if fastest > 2 * np.pi * _FASTEST_HZ:
        unit = flow.network.names.gen.labels[gens[swing_rate.argmax()]]
        raise InputError(f"machine {unit} would swing at over {_FASTEST_HZ:g} Hz: check its h and xd_prime")
    terminals, terminal = np.unique(bus, return_inverse=True)
    step_s = min(_LONGEST_STEP_S, _RADIANS_A_STEP / fastest)
    rotors = Rotors(terminal.astype(np.uint32), drive, angle, output.real.copy(), inertia, damping, step_s)
    return ClassicalModel(flow, gens, rotors, terminals, shunt)


@kernel
def _impedances(pattern: Pattern, y: Complexes, shunt: Complexes, live: Flags, buses: Ints) -> Complexes:
    """(buses, buses) of the inverse of Y + diag(shunt), with g + jb as the block [[g, -b], [b, g]]."""
    n = len(shunt)
    blocks = np.zeros((n + 2 * len(pattern.l_row), 4))
    for i in range(n):
        if not live[i]:
            blocks[i, 0] = blocks[i, 3] = 1.0
            continue
        for slot in range(pattern.y_start[i], pattern.y_start[i + 1]):
            value = y[slot] + shunt[i] if slot == pattern.y_diagonal[i] else y[slot]
            block = pattern.y_block[slot]
            blocks[block, 0] = blocks[block, 3] = value.real
            blocks[block, 1], blocks[block, 2] = -value.imag, value.imag
    factor(pattern, blocks)
    z = np.empty((len(buses), len(buses)), np.complex128)
    for column in range(len(buses)):
        x = np.zeros((n, 2))
        x[buses[column], 0] = 1.0
        solve(pattern, blocks, x)
        for row in range(len(buses)):
            z[row, column] = complex(x[buses[row], 0], x[buses[row], 1])
    return z
