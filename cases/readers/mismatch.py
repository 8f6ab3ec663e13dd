"""The power mismatch at each bus at the voltages that a case stores, found without loading the solver."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...grid.arrays import Complexes, Flags, Floats, Ints
from ...grid.model.network import FROM_END_OPEN, ISOLATED, PQ, TO_END_OPEN, Branches, Network

_TIE_PU = 1.0001e-4  # other programs solve both ends of a shorter branch as one bus
_IMPEDANCE_STEP_PU = 1e-5  # most writers keep five decimals
_NOTABLE_PU = 0.02  # of the base power


class StoredMismatch:
    """Arrays are by bus. Buses joined by a zero-impedance branch count as one, at the row that `node` gives."""

    def __init__(self, network: Network) -> None:
        self.network = network
        buses, branches = network.buses, network.branches
        self._live = buses.kind != ISOLATED
        self._closed = branches.on & self._live[branches.from_bus] & self._live[branches.to_bus]
        self._impedance = np.hypot(branches.r, branches.x)
        self._voltage = buses.vm * np.exp(1j * np.radians(buses.va_degrees))
        self.node = self._groups(self._closed & (self._impedance <= _TIE_PU))
        self.ends = self.node[branches.from_bus], self.node[branches.to_bus]
        # By branch: the MVA that one pu or one radian across it moves.
        self.stiffness_mva = (
            self._closed * (self.ends[0] != self.ends[1]) * network.base_mva / self._impedance
        )

    @cached_property
    def mva(self) -> Complexes:
        """The mismatch: the scheduled injection, less the flows out of the bus."""
        network, total = self.network, self._total
        buses, branches, gens, dc = network.buses, network.branches, network.gens, network.dclines
        v_from, v_to = self._voltage[branches.from_bus], self._voltage[branches.to_bus]
        y_ff, y_ft, y_tf, y_tt = (y * network.base_mva for y in self._admittances())
        drawn = buses.load_mw + 1j * buses.load_mvar + (buses.shunt_mw - 1j * buses.shunt_mvar) * buses.vm**2
        lead_degrees = (buses.va_degrees[dc.from_bus] - buses.va_degrees[dc.to_bus] + 180) % 360 - 180
        emulated_mw = np.clip(dc.p_mw + dc.droop_mw_per_degree * lead_degrees, dc.p_min_mw, dc.p_max_mw)
        sent_mw = np.where(dc.droop_mw_per_degree != 0, emulated_mw, dc.p_mw)
        arriving_mw = sent_mw - dc.fixed_loss_mw - dc.loss_share * np.abs(sent_mw)
        return (
            total(gens.bus, (gens.p_mw + 1j * gens.q_mvar) * gens.on)
            + total(dc.from_bus, (1j * dc.from_mvar - sent_mw) * dc.on)
            + total(dc.to_bus, (1j * dc.to_mvar + arriving_mw) * dc.on)
            - total(np.arange(len(buses)), drawn)
            - total(branches.from_bus, v_from * (y_ff * v_from + y_ft * v_to).conj())
            - total(branches.to_bus, v_to * (y_tf * v_from + y_tt * v_to).conj())
        )

    @cached_property
    def fixed(self) -> tuple[Flags, Flags]:
        """The buses whose angle is given (reference and dead ones), and those whose magnitude is (PV too).

        Under remote control the magnitude counts as fixed at the regulator's own bus, whose Mvar are free.
        """
        buses, gens, converters = self.network.buses, self.network.gens, self.network.converters
        island = self._groups(self._closed)
        running = gens.on & self._live[gens.bus]
        angle = ~np.isin(island, island[gens.bus[running]])
        magnitude = angle.copy()
        claims = self.network.reference_claims()
        candidates = gens.bus[running][np.argsort(-claims[running], kind="stable")]
        references = candidates[np.unique(island[candidates], return_index=True)[1]]
        angle[self.node[references]] = magnitude[self.node[references]] = True
        magnitude[self.node[gens.bus[running & gens.regulates & (buses.kind[gens.bus] != PQ)]]] = True
        magnitude[self.node[converters.bus[self.network.dclines.on[converters.dcline]]]] = True
        return angle, magnitude

    @cached_property
    def unexplained_mva(self) -> Floats:
        """The size of the mismatch that no reference or PV bus absorbs; 0 where small, or within rounding."""
        buses, branches = self.network.buses, self.network.branches
        across_pu = np.abs(self._voltage[branches.from_bus] / branches.tap - self._voltage[branches.to_bus])
        step_pu = _last_digit(buses.vm) + np.radians(_last_digit(buses.va_degrees))
        moved_mva = self.stiffness_mva * (step_pu + across_pu * _IMPEDANCE_STEP_PU / self._impedance)
        rounding_mva = sum(self._total(end, moved_mva).real for end in self.ends)
        size = np.hypot(self.mva.real * ~self.fixed[0], self.mva.imag * ~self.fixed[1])
        return np.where(size > np.maximum(rounding_mva, _NOTABLE_PU * self.network.base_mva), size, 0.0)

    def _admittances(self) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """Those of the closed branches. One that is open at one end is a shunt at the other."""
        branches, closed = self.network.branches, self._closed
        y_ff, y_ft, y_tf, y_tt = branch_admittances(branches)

        def seen_past(open_end: int, near: Complexes, far: Complexes) -> Complexes:
            charged = (branches.open_end == open_end) & (far != 0)
            return near * charged - np.divide(y_ft * y_tf, far, out=np.zeros_like(far), where=charged)

        return (
            y_ff * closed + seen_past(TO_END_OPEN, y_ff, y_tt),
            y_ft * closed,
            y_tf * closed,
            y_tt * closed + seen_past(FROM_END_OPEN, y_tt, y_ff),
        )

    def _total(self, rows: Ints, values: NDArray[np.number]) -> Complexes:
        sums = np.zeros(len(self.node), complex)
        np.add.at(sums, self.node[rows], values * self._live[rows] + 0j)
        return sums

    def _groups(self, joining: Flags) -> Ints:
        """For each bus, the first of those that the `joining` branches connect it to."""
        group = np.arange(len(self._live))
        one, other = self.network.branches.from_bus[joining], self.network.branches.to_bus[joining]
        while (group[one] != group[other]).any():
            np.minimum.at(group, np.maximum(group[one], group[other]), np.minimum(group[one], group[other]))
            while (group[group] != group).any():
                group = group[group]
        return group


def branch_admittances(branches: Branches) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """From-from, from-to, to-from and to-to."""
    series = 1 / (branches.r + 1j * branches.x)
    ratio = branches.tap * np.exp(1j * np.radians(branches.shift_degrees))
    own = series + 0.5j * branches.b
    return (
        own / branches.tap**2 + branches.from_shunt,
        -series / ratio.conj(),
        -series / ratio,
        own + branches.to_shunt,
    )


def _last_digit(values: Floats) -> float:
    """The step to which the values were rounded, taken to be from 0.001 down to 0.00001."""
    steps = (10.0**-digits for digits in (3, 4) if np.allclose(values, values.round(digits), 0, 1e-9))
    return next(steps, 1e-5)
