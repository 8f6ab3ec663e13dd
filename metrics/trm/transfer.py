"""One transfer across one solved grid, up to its first limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...grid.arrays import Floats
from ...grid.continuation.cpf import Continuation, CpfResult
from ...grid.continuation.policy import Policy
from ...grid.model.key_families import LOAD_P, LOAD_Q
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.solve import PowerFlow
from ..limit import Limit
from ..limit_reached import limit_reached
from .ends import Part, parts_of
from .settings import Transfer


@dataclass(frozen=True, eq=False)
class Capability:
    """`cpf` is None where there is nothing to follow: no solution, or no path from source to sink."""

    flow: PowerFlow | None
    contingency: str | None
    cpf: CpfResult | None = None
    source_areas: tuple[Part, ...] = ()
    sink_areas: tuple[Part, ...] = ()

    @property
    def mw(self) -> float:
        return self.cpf.distance_mw if self.cpf else 0.0

    @property
    def limit(self) -> Limit:
        if self.cpf is None:
            return Limit("islanded" if self.flow else "unsolved", None, self.contingency)
        limit = limit_reached(self.cpf, self.contingency)
        if limit.kind == "generation" and self.cpf.exhaustion:
            return Limit("generation", self.source_areas[self.cpf.exhaustion.group].name, self.contingency)
        return limit

    @cached_property
    def sensitivities(self) -> Sensitivities | None:
        """In MW. A load in a sink area also changes how the transfer is spread over that area."""
        if self.cpf is None:
            return None
        network, normal = self.cpf.flow.network, self.cpf.normal
        by_p, by_q = np.zeros((2, len(network.buses)))
        for _, rows, share in self.sink_areas:
            load_mw, load_mvar = network.buses.load_mw[rows], network.buses.load_mvar[rows]
            mean = (normal.real[rows] @ load_mw + normal.imag[rows] @ load_mvar) / load_mw.sum()
            taken = self.mw * share / load_mw.sum()
            by_p[rows], by_q[rows] = taken * (mean - normal.real[rows]), -taken * normal.imag[rows]
        return self.cpf.sensitivities.times(network.base_mva, [(LOAD_P, by_p), (LOAD_Q, by_q)])


def trace_transfer(
    flow: PowerFlow | None, transfer: Transfer, contingency: str | None = None, stop_mw: float = np.inf
) -> Capability:
    """Where the grid is split, the transfer runs in the island that holds most of both its ends."""
    if flow is None:
        return Capability(None, contingency)
    network = flow.network
    source, sink = _joined(flow, parts_of(transfer.source, network), parts_of(transfer.sink, network))
    if not (source and sink):
        return Capability(flow, contingency)
    injection = np.zeros(len(network.buses), np.complex128)
    bus_group, areas = np.full(len(network.buses), -1), []
    for part in source:
        if part.is_area:
            bus_group[part.rows] = len(areas)
            areas.append(part)
        else:
            injection[part.rows] += part.share
    for part in sink:
        load = network.buses.load_mw[part.rows] + 1j * network.buses.load_mvar[part.rows]
        injection[part.rows] -= part.share * (load / load.real.sum() if part.is_area else 1.0)
    policy = Policy(flow, "headroom", bus_group[network.gens.bus], len(areas))
    continuation = Continuation(policy, transfer.limits, transfer.cutoff, emergency=contingency is not None)
    cpf = continuation.trace(injection, np.array([part.share for part in areas]), stop_mw / network.base_mva)
    return Capability(flow, contingency, cpf, tuple(areas), tuple(part for part in sink if part.is_area))


def _joined(flow: PowerFlow, source: list[Part], sink: list[Part]) -> tuple[list[Part], list[Part]]:
    """What lies in that island of each end, with shares that add up to 1."""
    island, count = flow.island, flow.islands

    def presence(parts: list[Part]) -> Floats:
        return np.sum(
            [
                np.bincount(island[rows] + 1, None, count + 1)[1:] * share / len(rows)
                for _, rows, share in parts
            ],
            axis=0,
        )

    chosen = np.argmax(presence(source) * presence(sink)) if count > 1 else 0

    def within(parts: list[Part], loads: bool) -> list[Part]:
        parts = [part._replace(rows=np.compress(island[part.rows] == chosen, part.rows)) for part in parts]
        load_mw = flow.network.buses.load_mw
        parts = [
            part
            for part in parts
            if (load_mw[part.rows].sum() > 0 if loads and part.is_area else len(part.rows))
        ]
        whole = sum(part.share for part in parts)
        return [part._replace(share=part.share / whole) for part in parts]

    return within(source, False), within(sink, True)
