"""Total transfer capability (TTC): the least capability over the intact grid and the transfer's contingencies."""

from typing import NamedTuple

from ...errors import InputError, at, suggestion
from ...grid.model.network import Network
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ...grid.powerflow.solve import solve
from ..components import Component
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .after_outage import capability_after
from .first_contingency import OutageFindings, first_contingency
from .present_ends import present_transfers
from .settings import Transfer
from .transfer import Capability, lesser, plan_transfer, trace_transfer

_MOST_RESOLVED = 8  # screened contingencies that are kept for re-solving


class TotalTransferCapability(NamedTuple):
    transfer: Transfer
    flow: PowerFlow
    intact: Capability
    outages: OutageFindings

    @property
    def binding(self) -> Capability:
        return self.outages.binding

    @property
    def confirmed(self) -> list[tuple[Component, float]]:
        """The outages that were traced, each with its capability, lowest first."""
        return sorted(
            self.outages.confirmed,
            key=lambda pair: (round(pair[1], 4), pair[0].name != self.binding.contingency),
        )

    def recomputed(self, network: Network) -> Capability:
        """The capability of the same grid with other values, over the contingencies that could bind."""
        try:
            flow = solve(network, self.flow.settings, near=self.flow)
        except NoSolution:
            return Capability(None, None)
        plan, screened = plan_transfer(flow, self.transfer), self.transfer.contingencies == "all"
        if plan is None:
            return Capability(flow, None)
        lowest = plan.trace()
        for outage, _ in self.confirmed[: _MOST_RESOLVED if screened else None]:
            if lowest.mw == 0:
                break
            if screened:
                after = capability_after(plan, outage, lowest.mw + 1)
            else:
                after = trace_transfer(flow_after(flow, outage), self.transfer, outage.name, lowest.mw + 1)
            if isinstance(after, Capability):
                lowest = lesser(lowest, after)
        return lowest


def total_transfer_capability(point: OperatingPoint, name: str) -> TotalTransferCapability:
    """Ask through `point.shared`. Raises `NoSolution` where the intact grid has none or its continuation stalls."""
    transfers = point.shared(present_transfers)
    if name not in transfers:
        raise InputError(f"the study has no transfer '{name}'{suggestion(name, transfers)}")
    transfer, flow = transfers[name], point.flow
    with at(f"trm.transfer '{name}'"):
        plan = plan_transfer(flow, transfer)
    intact = plan.trace() if plan else Capability(flow, None)
    if intact.cpf and (reason := intact.cpf.stall_reason):
        raise NoSolution(f"the continuation of '{name}' stopped at {intact.mw:.0f} MW: {reason}")
    if transfer.contingencies != "all":
        outages = _listed_contingencies(point, transfer, intact)
    elif plan and intact.mw > 0:
        outages = first_contingency(point, plan, intact)
    else:  # no outage can make it less
        outages = OutageFindings(intact, [], screened_out=len(point.components))
    return TotalTransferCapability(transfer, flow, intact, outages)


def _listed_contingencies(point: OperatingPoint, transfer: Transfer, intact: Capability) -> OutageFindings:
    """The user has said that these bear on the transfer, so whatever each one does counts."""
    binding, confirmed = intact, []
    for outage in listed_outages(point, transfer.contingencies):
        after = trace_transfer(flow_after(point.flow, outage), transfer, outage.name)
        confirmed.append((outage, after.mw))
        binding = lesser(binding, after)
    return OutageFindings(binding, confirmed, len(confirmed))


def capability_sensitivities(point: OperatingPoint, name: str) -> Sensitivities | None:
    """The sensitivities of a transfer's `capability_mw`. None where its limit is `unsolved` or `islanded`."""
    return point.shared(total_transfer_capability, name).binding.sensitivities
