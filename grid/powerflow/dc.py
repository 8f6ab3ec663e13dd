"""The linear (DC) model of a network: its flows and PTDFs, for screening and adequacy."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Flags, Floats, Ints
from ..model.network import Network
from .equipment import equipment_of
from .islands import find_islands
from .pattern import pattern_of
from .settings import PowerFlowSettings


class DcModel:
    """Buses in the network's order, powers in MW. Each island's reference bus takes its imbalance."""

    def __init__(self, network: Network) -> None:
        pattern, branches = pattern_of(network), network.branches
        island, reference = find_islands(pattern, equipment_of(network, pattern, PowerFlowSettings()))
        self.island = island[pattern.position]
        self.reference = pattern.order[reference]
        self.live: Flags = (
            branches.on & (self.island[branches.from_bus] >= 0) & (self.island[branches.to_bus] >= 0)
        )
        reactance = np.where(branches.x != 0, branches.x, branches.r) * branches.tap
        susceptance = np.where(self.live, 1 / reactance, 0.0)
        self.incidence = _incidence(branches.from_bus, branches.to_bus, len(network.buses))
        self._free = self.island >= 0
        self._free[self.reference] = False
        self._by_angle = sparse.csr_matrix(sparse.diags(susceptance) @ self.incidence[:, self._free])
        laplacian = sparse.csc_matrix(self.incidence[:, self._free].T @ self._by_angle)
        if network.dclines.droop_mw_per_degree.any():
            emulated = ac_emulation_laplacian(network, self.island)[self._free][:, self._free]
            laplacian = sparse.csc_matrix(laplacian + emulated)
        self._factors = splu(laplacian, "MMD_AT_PLUS_A", options={"SymmetricMode": True})
        shifted = -susceptance * np.radians(branches.shift_degrees) * network.base_mva
        self.shifter_flows_mw = shifted - self.flows(self.incidence.T @ shifted)

    def flows(self, injections_mw: Floats) -> Floats:
        """(branches, ...) caused by (buses, ...) injections. Add `shifter_flows_mw` for a whole state."""
        return self._by_angle @ self._factors.solve(injections_mw[self._free])

    def ptdf(self, weights: Floats) -> Floats:
        """Power transfer distribution factors: (buses, ...) MW on weighted sums of flows, for each MW injected.

        `weights` is (branches, ...).
        """
        factors = np.zeros((len(self._free), *weights.shape[1:]))
        factors[self._free] = self._factors.solve(self._by_angle.T @ weights)
        return factors


def ac_emulation_laplacian(network: Network, island: Ints) -> sparse.csr_matrix:
    """(buses, buses) per unit. In the DC model a line in AC emulation is a branch, with its droop for susceptance."""
    dc = network.dclines
    emulating = dc.on & (island[dc.from_bus] == island[dc.to_bus])
    droop = np.degrees(dc.droop_mw_per_degree) * emulating / network.base_mva
    across = _incidence(dc.from_bus, dc.to_bus, len(network.buses))
    return sparse.csr_matrix(across.T @ sparse.csr_matrix(across.multiply(droop[:, None])))


def _incidence(from_bus: Ints, to_bus: Ints, buses: int) -> sparse.csr_matrix:
    rows, signs = np.tile(np.arange(len(from_bus)), 2), np.repeat([1.0, -1.0], len(from_bus))
    return sparse.csr_matrix(
        (signs, (rows, np.concatenate([from_bus, to_bus]))), shape=(len(from_bus), buses)
    )
