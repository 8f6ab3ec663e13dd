"""One transfer across one solved grid, traced by continuation power flow (CPF) up to its first limit."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complexes, Floats
from ...grid.continuation.cpf import Continuation, CpfResult
from ...grid.continuation.policy import Policy
from ...grid.model.key_families import LOAD_P, LOAD_Q
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.solution import PowerFlow
from ..limit import Limit, limit_reached
from .participants import Participant, participants_of
from .settings import Transfer


class Pocket(NamedTuple):
    """The part of the grid that collapses."""

    weakest: str | None  # its bus whose voltage falls fastest
    factor: float  # the share of the transfer that bears on it


@dataclass(frozen=True, eq=False)
class Capability:
    """`cpf` is None where there is nothing to follow: no solution, or no path from source to sink."""

    flow: PowerFlow | None
    contingency: str | None
    cpf: CpfResult | None = None
    source_areas: tuple[Participant, ...] = ()
    sink_areas: tuple[Participant, ...] = ()
    pocket: Pocket | None = None  # of an outage with no solution, where it was looked for

    @property
    def mw(self) -> float:
        return self.cpf.distance_mw if self.cpf else 0.0

    @property
    def limit(self) -> Limit:
        if self.cpf is None:
            weakest = self.pocket.weakest if self.pocket else None
            return Limit("islanded" if self.flow else "unsolved", weakest, self.contingency)
        limit = limit_reached(self.cpf, self.contingency)
        if limit.kind == "generation" and self.cpf.exhaustion:
            return Limit("generation", self.source_areas[self.cpf.exhaustion.group].name, self.contingency)
        return limit

    @property
    def relief_mw(self) -> float:
        """How much of the opposite transfer would clear a limit that is broken at 0 MW. Infinite with no solution."""
        if self.cpf is None:
            return np.inf
        broken = self.cpf.at_equipment_limit and self.mw == 0
        return max(self.cpf.overshoot, 0.0) * self.cpf.flow.network.base_mva if broken else 0.0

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


@dataclass(frozen=True, eq=False)
class TransferPlan:
    """What each bus and unit does for one MW of a transfer, as decided on one solved grid."""

    transfer: Transfer
    policy: Policy
    injection: Complexes  # (buses,) all but the units' part
    source: list[Participant]
    sink: list[Participant]

    @property
    def flow(self) -> PowerFlow:
        return self.policy.flow

    @cached_property
    def direction(self) -> Complexes:
        """(buses,) `injection` with the units' part."""
        ramp, _ = self.policy.ramp(self.injection, self._need, capped=False)
        return self.injection + np.bincount(self.flow.network.gens.bus, ramp.gen_rate, len(self.injection))

    @cached_property
    def _need(self) -> Floats:
        return np.array([participant.share for participant in _areas(self.source)])

    def trace(
        self, contingency: str | None = None, stop_mw: float = np.inf, disturbed: PowerFlow | None = None
    ) -> Capability:
        """`disturbed` is the plan's grid after an outage that comes once the transfer is flowing."""
        limits, cutoff = self.transfer.limits, self.transfer.cutoff
        continuation = Continuation(self.policy, limits, cutoff, contingency is not None, disturbed)
        cpf = continuation.trace(self.injection, self._need, stop_mw / self.flow.network.base_mva)
        return Capability(cpf.flow, contingency, cpf, _areas(self.source), _areas(self.sink))

    def carrying(self, mw: float) -> PowerFlow:
        """The grid with so much of the transfer on it, or as much as it can carry."""
        cpf = self.trace(stop_mw=mw).cpf if mw else None
        return cpf.arrived() if cpf else self.flow

    def joins_its_ends(self, disturbed: PowerFlow) -> bool:
        """Whether any island of the plan's grid after an outage holds some of both the source and the sink."""
        return all(_in_one_island(disturbed, self.source, self.sink))


def plan_transfer(flow: PowerFlow, transfer: Transfer) -> TransferPlan | None:
    """Where the grid is split, the transfer runs in the island that holds most of both its ends. None if none does."""
    network = flow.network
    source, sink = _in_one_island(
        flow, participants_of(transfer.source, network), participants_of(transfer.sink, network)
    )
    if not (source and sink):
        return None
    injection = np.zeros(len(network.buses), np.complex128)
    bus_group, areas = np.full(len(network.buses), -1), _areas(source)
    for group, area in enumerate(areas):
        bus_group[area.rows] = group
    for participant in source:
        if not participant.is_area:
            injection[participant.rows] += participant.share
    for participant in sink:
        load = network.buses.load_mw[participant.rows] + 1j * network.buses.load_mvar[participant.rows]
        injection[participant.rows] -= participant.share * (
            load / load.real.sum() if participant.is_area else 1.0
        )
    policy = Policy(flow, "headroom", bus_group[network.gens.bus], len(areas))
    return TransferPlan(transfer, policy, injection, source, sink)


def trace_transfer(
    flow: PowerFlow | None, transfer: Transfer, contingency: str | None = None, stop_mw: float = np.inf
) -> Capability:
    """With the transfer planned on this very grid, so that what is left of each end carries all of it."""
    plan = flow and plan_transfer(flow, transfer)
    return plan.trace(contingency, stop_mw) if plan else Capability(flow, contingency)


def lesser(first: Capability, second: Capability) -> Capability:
    """Rounding must not make an outage that changes nothing the binding one."""
    return second if second.mw < first.mw - 1e-5 or second.mw == 0 < first.mw else first


def _areas(participants: list[Participant]) -> tuple[Participant, ...]:
    return tuple(participant for participant in participants if participant.is_area)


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
