"""One transfer across one solved grid, traced by continuation power flow (CPF) up to its first limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...grid.arrays import Floats
from ...grid.continuation.cpf import Continuation, CpfResult
from ...grid.continuation.policy import Policy
from ...grid.model.key_families import LOAD_P, LOAD_Q
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.solution import PowerFlow
from ..limit import Limit, limit_reached
from .participants import Participant, participants_of
from .settings import Transfer


@dataclass(frozen=True, eq=False)
class Capability:
    """`cpf` is None where there is nothing to follow: no solution, or no path from source to sink."""

    flow: PowerFlow | None
    contingency: str | None
    cpf: CpfResult | None = None
    source_areas: tuple[Participant, ...] = ()
    sink_areas: tuple[Participant, ...] = ()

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
    source, sink = _in_one_island(
        flow, participants_of(transfer.source, network), participants_of(transfer.sink, network)
    )
    if not (source and sink):
        return Capability(flow, contingency)
    injection = np.zeros(len(network.buses), np.complex128)
    bus_group, areas = np.full(len(network.buses), -1), []
    for participant in source:
        if participant.is_area:
            bus_group[participant.rows] = len(areas)
            areas.append(participant)
        else:
            injection[participant.rows] += participant.share
    for participant in sink:
        load = network.buses.load_mw[participant.rows] + 1j * network.buses.load_mvar[participant.rows]
        injection[participant.rows] -= participant.share * (
            load / load.real.sum() if participant.is_area else 1.0
        )
    policy = Policy(flow, "headroom", bus_group[network.gens.bus], len(areas))
    continuation = Continuation(policy, transfer.limits, transfer.cutoff, emergency=contingency is not None)
    cpf = continuation.trace(
        injection, np.array([participant.share for participant in areas]), stop_mw / network.base_mva
    )
    return Capability(
        flow,
        contingency,
        cpf,
        tuple(areas),
        tuple(participant for participant in sink if participant.is_area),
    )


def _in_one_island(
    flow: PowerFlow, source: list[Participant], sink: list[Participant]
) -> tuple[list[Participant], list[Participant]]:
    """The source and sink within the island that holds most of both, with shares that add up to 1."""
    island, count = flow.island, flow.islands

    def presence(participants: list[Participant]) -> Floats:
        return np.sum(
            [
                np.bincount(island[rows] + 1, None, count + 1)[1:] * share / len(rows)
                for _, rows, share in participants
            ],
            axis=0,
        )

    chosen = np.argmax(presence(source) * presence(sink)) if count > 1 else 0

    def within(participants: list[Participant], loads: bool) -> list[Participant]:
        participants = [
            participant._replace(rows=np.compress(island[participant.rows] == chosen, participant.rows))
            for participant in participants
        ]
        load_mw = flow.network.buses.load_mw
        participants = [
            participant
            for participant in participants
            if (
                load_mw[participant.rows].sum() > 0
                if loads and participant.is_area
                else len(participant.rows)
            )
        ]
        whole = sum(participant.share for participant in participants)
        return [participant._replace(share=participant.share / whole) for participant in participants]

    return within(source, False), within(sink, True)
