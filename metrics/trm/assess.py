"""Each transfer's available transfer capability (ATC): its total capability, less the TRM and the CBM."""

import numpy as np

from ...grid.model.key_families import GEN_P, LOAD_P
from ..coverage import coverage_caveats
from ..labels import Labels
from ..limit import Limit
from ..point import OperatingPoint
from ..records import Progress, Skipped
from ..sensitivity_table import injection_keys
from .monte_carlo import verify_by_sampling
from .present_ends import present_transfers
from .reliability_margin import ReliabilityMargin, reliability_margin, uncertain_parameters
from .result import Blockage, Contribution, SetAside, TransferMargin, Trm
from .transfer import Capability

_MOST_RANKED = 10
_MOST_NAMED = 3


def assess_trm(point: OperatingPoint, verify: Progress | None = None) -> Trm | Skipped:
    """Raises `NoSolution` where the grid has none, or a continuation stalls."""
    settings = point.settings.trm
    if not settings.transfer:
        return Skipped("the study has no [[trm.transfer]]")
    margins = {name: point.shared(reliability_margin, name) for name in point.shared(present_transfers)}
    guessed = (
        f"transfer '{each.name}' is a guess from the case's flows"
        for each in settings.transfer
        if each.assumed
    )
    return Trm(
        probability=settings.probability,
        transfers={name: _transfer_result(margin, verify) for name, margin in margins.items()},
        assumed=(*guessed, *point.shared(uncertain_parameters).assumed),
        caveats=tuple(
            f"{name}: {caveat}"
            for name, margin in margins.items()
            for caveat in _caveats(margin, point.labels)
        )
        + tuple(coverage_caveats(point.network)),
    )


def _transfer_result(margin: ReliabilityMargin, verify: Progress | None) -> TransferMargin:
    ttc, binding = margin.ttc, margin.ttc.binding
    trm_mw, cbm_mw = margin.trm_mw(margin.probability), ttc.transfer.cbm_mw
    verification = verify_by_sampling(margin, verify) if verify and binding.mw < np.inf else None
    return TransferMargin(
        capability_mw=binding.mw,
        sigma_mw=margin.sigma_mw,
        trm_mw=trm_mw,
        cbm_mw=cbm_mw,
        atc_mw=max(binding.mw - trm_mw - cbm_mw, 0.0),
        limit=binding.limit,
        intact_mw=ttc.intact.mw,
        method="mixture" if margin.resolved else "normal",
        resolved=tuple(margin.parameters.names[each] for each in margin.resolved),
        passed_over=binding.cpf.passed_over if binding.cpf else 0,
        confirmed=ttc.outages.traced,
        screened_out=ttc.outages.screened_out,
        contingencies={outage.name: mw for outage, mw in ttc.confirmed[:_MOST_RANKED]},
        parameters=_contributions(margin, trm_mw),
        sensitivities=_sensitivities(margin),
        monte_carlo_trm_mw=verification and verification.quantiles[f"{margin.probability:g}"].monte_carlo_mw,
        verification=verification,
        blocked=_blockage(binding),
        set_aside=ttc.outages.set_aside,
    )


def _blockage(binding: Capability) -> Blockage | None:
    """Why a capability is 0. None where the limit says it all, as when the source has no headroom."""
    cpf = binding.cpf
    if binding.pocket:
        return Blockage(binding.pocket.factor)
    if not (cpf and cpf.at_equipment_limit and cpf.end.element and binding.mw == 0):
        return None
    network, row = cpf.flow.network, cpf.end.element[1]
    if cpf.end.kind == "thermal":
        loading = cpf.flow.emergency_loading if binding.contingency else cpf.flow.loading
        return Blockage(cpf.excess_slope, float(loading[row]), 1.0, binding.relief_mw)
    vm = float(abs(cpf.flow.voltage[row]))
    allowed = vm + cpf.excess if cpf.end.kind == "voltage" else vm - cpf.excess
    return Blockage(cpf.excess_slope / network.base_mva, vm, allowed, binding.relief_mw)


def _contributions(margin: ReliabilityMargin, trm_mw: float) -> dict[str, Contribution]:
    shares, sigma = margin.variances / (margin.variances.sum() or 1.0), margin.parameters.sigma
    return {
        margin.parameters.names[each]: Contribution(
            float(sigma[each]), float(shares[each]), trm_mw - margin.trm_mw(margin.probability, each)
        )
        for each in np.argsort(-shares.round(12), kind="stable")[:_MOST_RANKED].tolist()
        if shares[each] > 1e-9
    }


def _sensitivities(margin: ReliabilityMargin) -> dict[str, float]:
    """The capability's sensitivity to every load and running unit, and to every uncertain parameter."""
    binding = margin.ttc.binding
    if binding.sensitivities is None or binding.mw == np.inf:
        return {}
    rows = injection_keys(margin.ttc.flow.network, (LOAD_P, GEN_P))
    uncertain = zip(margin.parameters.names, (margin.slopes + 0.0).tolist(), strict=True)
    return rows.table(rows.values(binding.sensitivities)) | dict(uncertain)


def _caveats(margin: ReliabilityMargin, labels: Labels) -> list[str]:
    cpf, caveats = margin.ttc.binding.cpf, []
    if cpf and (reason := cpf.stall_reason):
        caveats.append(f"the capability is a lower bound, as the continuation stalled ({reason})")
    if margin.ttc.binding.limit == Limit("islanded"):
        caveats.append("no island holds both its source and its sink, or a sink area has no load")
    if margin.ttc.outages.unconfirmed:
        caveats.append(
            f"{margin.ttc.outages.unconfirmed} suspect contingencies were not confirmed, so it may be lower"
        )
    if margin.ttc.binding.mw > 0 and (set_aside := margin.ttc.outages.set_aside):
        caveats.append(_set_aside_in_words(set_aside, labels))
    return caveats


def _set_aside_in_words(set_aside: tuple[SetAside, ...], labels: Labels) -> str:
    named = "; ".join(each.limit.in_words(labels) for each in set_aside[:_MOST_NAMED])
    more = f"; and {len(set_aside) - _MOST_NAMED} more" if len(set_aside) > _MOST_NAMED else ""
    return f"it leaves aside trouble that is not its doing: {named}{more}"
