"""What one outage of `"all"` leaves of a transfer: only a limit or a collapse that the transfer makes worse may end it.

The continuation holds branches and voltages to the cutoff. This adds the test for a pocket of the grid that is in trouble
whatever the transfer does. The normal to a voltage limit or to a nose weighs each bus's MW by the margin that it uses, as
a PTDF does for a branch, and so gives the pocket a distribution factor.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complexes
from ...grid.continuation.cpf import CpfResult
from ...grid.continuation.outage_path import path_to_collapse
from ...grid.powerflow.solution import PowerFlow
from ..components import Component, without
from ..limit import Limit, limit_reached
from ..listed_outages import flow_after
from .result import SetAside
from .transfer import Capability, Pocket, TransferPlan, trace_transfer

_FEEDERS = 3  # the cutoff is for one branch, and a pocket's factor is that of all its feeders together
_BRINK = 0.01  # of the load and generation: a grid that collapses with this much more was all but lost


class OutageNose(NamedTuple):
    weakest: str | None  # the bus whose voltage falls fastest
    normal: Complexes  # (buses,) the margin that a rise in each injection gains


def capability_after(plan: TransferPlan, outage: Component, stop_mw: float = np.inf) -> Capability | SetAside:
    """The capability that the outage leaves, or the reason why it has no say."""
    after = flow_after(plan.flow, outage)
    if after is None:
        return with_no_solution(plan, outage, collapse_of(plan.flow, outage))
    if not plan.joins_its_ends(after):
        return SetAside(Limit("islanded", None, outage.name))
    capability = _traced(plan, after, outage.name, stop_mw)
    while (bus := _pocket_out_of_range(plan, capability)) is not None:
        after = _not_monitoring(after, bus)
        capability = _traced(plan, after, outage.name, stop_mw)
    if capability.cpf and capability.cpf.end.kind == "collapse" and not _brings_about(plan, capability.cpf):
        return SetAside(capability.limit, capability.mw)
    return capability


def collapse_of(flow: PowerFlow, outage: Component) -> OutageNose | None:
    """Where an outage with no solution collapses, if that can be found."""
    nose = path_to_collapse(flow, without(flow.network, [outage]))
    return OutageNose(limit_reached(nose).element, nose.normal) if nose else None


def with_no_solution(
    plan: TransferPlan, outage: Component, collapse: OutageNose | None
) -> Capability | SetAside:
    """A capability of 0 if the transfer would take the grid further from a solution."""
    if collapse and _feeds(plan, collapse.normal):
        return Capability(None, outage.name, pocket=Pocket(collapse.weakest, _factor(plan, collapse.normal)))
    return SetAside(Limit("unsolved", collapse.weakest if collapse else None, outage.name))


def _traced(plan: TransferPlan, after: PowerFlow, name: str, stop_mw: float) -> Capability:
    """The outage comes once the transfer is flowing, so what it takes from either end falls on the balance rule.

    One that changes only the losses is traced as a listed one is, and gives the same figure, while headroom lasts.
    """
    if np.array_equal(after.gen_live, plan.flow.gen_live) and np.array_equal(after.island, plan.flow.island):
        as_listed = trace_transfer(after, plan.transfer, name, stop_mw)
        if as_listed.cpf and not as_listed.cpf.exhausted:
            return as_listed
    return plan.trace(name, stop_mw, after)


def _pocket_out_of_range(plan: TransferPlan, capability: Capability) -> int | None:
    """The bus that ended the path at its start, if little of the transfer goes its way."""
    cpf = capability.cpf
    if not (cpf and cpf.end.element and cpf.end.kind in ("voltage", "overvoltage") and capability.mw == 0):
        return None
    bus = cpf.end.element[1]
    return bus if cpf.flow.network.buses.monitored[bus] and not _feeds(plan, cpf.normal) else None


def _not_monitoring(flow: PowerFlow, bus: int) -> PowerFlow:
    buses = flow.network.buses
    buses = replace(buses, monitored=buses.monitored & (np.arange(len(buses)) != bus))
    return replace(flow, network=replace(flow.network, buses=buses))


def _factor(plan: TransferPlan, normal: Complexes) -> float:
    """The margin that one MW of the transfer uses, over that of one MW sent between the two worst buses."""
    worst = float(np.ptp(normal.real))
    return -float(np.vdot(normal, plan.direction).real) / worst if worst else 0.0


def _feeds(plan: TransferPlan, normal: Complexes) -> bool:
    return _factor(plan, normal) >= max(_FEEDERS * plan.transfer.cutoff, 1e-9)


def _brings_about(plan: TransferPlan, nose: CpfResult) -> bool:
    """For a nose on the transfer's own path. A transfer that is spread thinly still counts if it used up a real margin."""
    flow = nose.flow
    generation = np.bincount(flow.network.gens.bus, flow.gen_mw, len(flow.load_mva))
    mw_for_all_load = abs(np.vdot(nose.normal, generation - flow.load_mva).real)
    return _feeds(plan, nose.normal) or bool(nose.distance_mw > _BRINK * mw_for_all_load)
