"""The classical model done the textbook way, as a second opinion: dense matrices, a real fault bus, scipy's solver."""

import numpy as np
from scipy.integrate import solve_ivp


class PlainSwing:
    def __init__(self, point):
        network, flow = point.network, point.flow
        self.network, self.size = network, len(network.buses)
        machines = point.settings.machine
        rows = [network.names.gen.row(str(machine.gen)) for machine in machines]
        scale = np.array([machine.mva for machine in machines]) / network.base_mva
        synchronous = 2 * np.pi * point.settings.frequency_hz
        self.inertia = 2 * np.array([machine.h for machine in machines]) * scale / synchronous
        self.damping = np.array([machine.damping for machine in machines]) * scale / synchronous
        self.y = scale / (1j * np.array([machine.xd_prime for machine in machines]))
        self.bus = network.gens.bus[rows]
        output = (flow.gen_mw + 1j * flow.gen_mvar) / network.base_mva
        emf = flow.voltage[self.bus] + np.conj(output[rows] / flow.voltage[self.bus]) / self.y
        self.emf, self.start, self.power = np.abs(emf), np.angle(emf), output[rows].real
        buses = network.buses
        load = (buses.load_mw + 1j * buses.load_mvar) / network.base_mva
        netted = np.setdiff1d(np.arange(len(output)), rows)
        np.subtract.at(load, network.gens.bus[netted], output[netted])
        self.shunt = (
            load.conj() / np.abs(flow.voltage) ** 2
            + (buses.shunt_mw + 1j * buses.shunt_mvar) / network.base_mva
        )
        np.add.at(self.shunt, self.bus, self.y)

    def reduced(self, opened=None, fault=None):
        """Among the rotors. `fault` is (branch, position, reactance over the Thevenin reactance)."""
        lines, spare = self.network.branches, self.size
        y = np.diag(np.append(self.shunt, 0 if fault else 1))

        def join(f, t, z, b, tap):
            y[np.ix_([f, t], [f, t])] += [
                [(1 / z + 0.5j * b) / abs(tap) ** 2, -1 / z / np.conj(tap)],
                [-1 / z / tap, 1 / z + 0.5j * b],
            ]

        for k in np.flatnonzero(lines.on):
            f, t, z, b = lines.from_bus[k], lines.to_bus[k], lines.r[k] + 1j * lines.x[k], lines.b[k]
            tap = lines.tap[k] * np.exp(1j * np.radians(lines.shift_degrees[k]))
            if fault and k == fault[0]:
                near = np.clip(fault[1], 1e-6, 1 - 1e-6)
                join(f, spare, z * near, b * near, tap)
                join(spare, t, z * (1 - near), b * (1 - near), 1)
            elif k != opened:
                join(f, t, z, b, tap)
        if fault:
            y[spare, spare] += 1 / (1j * fault[2] * np.linalg.inv(y)[spare, spare].imag + 1e-9)
        return np.diag(self.y) - np.outer(self.y, self.y) * np.linalg.inv(y)[np.ix_(self.bus, self.bus)]

    def slope(self, _, state, y):
        angle, speed = np.split(state, 2)
        emf = self.emf * np.exp(1j * angle)
        surplus = self.power - (emf * np.conj(y @ emf)).real - self.damping * speed
        return np.concatenate([speed, surplus / self.inertia])

    def angles(self, branch, position, reactance, clearing_s, seconds):
        state, pieces = np.concatenate([self.start, 0 * self.start]), []
        for span, y in [
            ((0, clearing_s), self.reduced(fault=(branch, position, reactance))),
            ((clearing_s, 3.0), self.reduced(opened=branch)),
        ]:
            run = solve_ivp(
                self.slope, span, state, "DOP853", args=(y,), rtol=1e-7, atol=1e-8, dense_output=True
            )
            state = run.y[:, -1]
            pieces.append(run.sol(np.clip(seconds, *span))[: len(self.start)])
        return np.where(seconds <= clearing_s, *pieces)

    def unstable(self, *fault):
        return np.ptp(self.angles(*fault, np.linspace(0, 3, 601)), axis=0).max() > np.pi

    def roots(self):
        """Of the intact grid, by finite differences."""
        rest, y = np.concatenate([self.start, 0 * self.start]), self.reduced()
        steps = 1e-6 * np.eye(len(rest))
        slopes = [(self.slope(0, rest + step, y) - self.slope(0, rest - step, y)) / 2e-6 for step in steps]
        roots = np.linalg.eigvals(np.transpose(slopes))
        return np.array(sorted(roots[roots.imag > 0.01], key=np.imag))
