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
from .screening import screen_outages
from .settings import Transfer
from .transfer import Capability, trace_transfer

MOST_CONFIRMED = 400
_MOST_RESOLVED = 8  # screened contingencies that are kept for re-solving
_BATCH_SIZE = 16
_NEARLY_BINDING = 1.15  # an outage whose capability is this near the least may take over when parameters move


class TotalTransferCapability(NamedTuple):
    transfer: Transfer
    flow: PowerFlow
    binding: Capability
    intact_mw: float
    confirmed: list[tuple[Component, float]]  # each with its capability, lowest first
    screened_out: int
    unconfirmed: int  # outages that screening flagged but that were not traced, being past MOST_CONFIRMED

    def recomputed(self, network: Network) -> Capability:
        """The capability of the same grid with other values, over the contingencies that could bind."""
        try:
            flow = solve(network, self.flow.settings, near=self.flow)
        except NoSolution:
            return Capability(None, None)
        lowest = trace_transfer(flow, self.transfer)
        for outage, _ in self.confirmed[: _MOST_RESOLVED if self.transfer.contingencies == "all" else None]:
            if lowest.mw > 0:
                lowest = _lesser(
                    lowest,
                    trace_transfer(flow_after(flow, outage), self.transfer, outage.name, lowest.mw + 1),
                )
        return lowest


def total_transfer_capability(point: OperatingPoint, name: str) -> TotalTransferCapability:
    """Ask through `point.shared`. Raises `NoSolution` where the intact grid has none or its continuation stalls."""
    transfers = {transfer.name: transfer for transfer in point.settings.trm.transfer}
    if name not in transfers:
        raise InputError(f"the study has no transfer '{name}'{suggestion(name, transfers)}")
    transfer, flow = transfers[name], point.flow
    with at(f"trm.transfer '{name}'"):
        binding = intact = trace_transfer(flow, transfer)
    if intact.cpf and (reason := intact.cpf.stall_reason):
        raise NoSolution(f"the continuation of '{name}' stopped at {intact.mw:.0f} MW: {reason}")
    waiting = listed_outages(point, transfer.contingencies)
    total, screening, screened_at = len(waiting), transfer.contingencies == "all", float("inf")
    confirmed: list[tuple[Component, float]] = []
    while waiting and not (screening and (binding.mw == 0 or len(confirmed) >= MOST_CONFIRMED)):
        level_mw = min(_NEARLY_BINDING * binding.mw, 0.9999 * intact.mw)
        if screening and level_mw < screened_at:
            waiting, screened_at = screen_outages(flow, transfer, level_mw, waiting), level_mw
        for outage in waiting[:_BATCH_SIZE]:
            after = trace_transfer(flow_after(flow, outage), transfer, outage.name)
            confirmed.append((outage, after.mw))
            binding = _lesser(binding, after)
        waiting = waiting[_BATCH_SIZE:]
    unconfirmed = len(waiting) if binding.mw > 0 else 0
    confirmed.sort(key=lambda pair: round(pair[1], 4))
    return TotalTransferCapability(
        transfer, flow, binding, intact.mw, confirmed, total - len(confirmed) - unconfirmed, unconfirmed
    )


def _lesser(first: Capability, second: Capability) -> Capability:
    """Rounding must not make an outage that changes nothing the binding one."""
    return second if second.mw < first.mw - 1e-5 or second.mw == 0 < first.mw else first


def capability_sensitivities(point: OperatingPoint, name: str) -> Sensitivities | None:
    """The sensitivities of a transfer's `capability_mw`. None where its limit is `unsolved` or `islanded`."""
    return point.shared(total_transfer_capability, name).binding.sensitivities
