"""Each transfer's capability, the reliability margin to hold back from it, and what is left to sell."""

import numpy as np

from ...grid.model.key_families import GEN_P, LOAD_P
from ..limit import Limit
from ..point import OperatingPoint
from ..records import Progress, Skipped
from ..sensitivity_table import injection_keys
from .monte_carlo import verify_by_sampling
from .result import Contribution, TransferMargin, Trm
from .spread import Spread, capability_spread, uncertain_parameters

_MOST_RANKED = 10


def assess_trm(point: OperatingPoint, verify: Progress | None = None) -> Trm | Skipped:
    """Raises `NoSolution` where the grid has none, or a continuation stalls."""
    settings = point.settings.trm
    if not settings.transfer:
        return Skipped("the study has no [[trm.transfer]]")
    spreads = {
        transfer.name: point.shared(capability_spread, transfer.name) for transfer in settings.transfer
    }
    guessed = (
        f"transfer '{each.name}' is a guess from the case's flows"
        for each in settings.transfer
        if each.assumed
    )
    return Trm(
        probability=settings.probability,
        transfers={name: _margin(spread, verify) for name, spread in spreads.items()},
        assumed=(*guessed, *point.shared(uncertain_parameters).assumed),
        caveats=tuple(f"{name}: {caveat}" for name, spread in spreads.items() for caveat in _caveats(spread)),
    )


def _margin(spread: Spread, verify: Progress | None) -> TransferMargin:
    least, binding = spread.least, spread.least.binding
    trm_mw, cbm_mw = spread.trm_mw(spread.probability), least.transfer.cbm_mw
    verification = verify_by_sampling(spread, verify) if verify and binding.mw < np.inf else None
    return TransferMargin(
        capability_mw=binding.mw,
        sigma_mw=spread.sigma_mw,
        trm_mw=trm_mw,
        cbm_mw=cbm_mw,
        atc_mw=max(binding.mw - trm_mw - cbm_mw, 0.0),
        limit=binding.limit,
        intact_mw=least.intact_mw,
        method="mixture" if spread.resolved else "normal",
        resolved=tuple(spread.parameters.names[each] for each in spread.resolved),
        passed_over=binding.cpf.passed_over if binding.cpf else 0,
        confirmed=len(least.confirmed),
        screened_out=least.screened_out,
        contingencies={outage.name: mw for outage, mw in least.confirmed[:_MOST_RANKED]},
        parameters=_contributions(spread, trm_mw),
        sensitivities=_sensitivities(spread),
        monte_carlo_trm_mw=verification and verification.quantiles[f"{spread.probability:g}"].monte_carlo_mw,
        verification=verification,
    )


def _contributions(spread: Spread, trm_mw: float) -> dict[str, Contribution]:
    shares, sigma = spread.variances / (spread.variances.sum() or 1.0), spread.parameters.sigma
    return {
        spread.parameters.names[each]: Contribution(
            float(sigma[each]), float(shares[each]), trm_mw - spread.trm_mw(spread.probability, each)
        )
        for each in np.argsort(-shares.round(12), kind="stable")[:_MOST_RANKED].tolist()
        if shares[each] > 1e-9
    }


def _sensitivities(spread: Spread) -> dict[str, float]:
    """To every load and running unit, and to every uncertain parameter."""
    binding = spread.least.binding
    if binding.sensitivities is None or binding.mw == np.inf:
        return {}
    rows = injection_keys(spread.least.flow.network, (LOAD_P, GEN_P))
    uncertain = zip(spread.parameters.names, (spread.slopes + 0.0).tolist(), strict=True)
    return rows.table(rows.values(binding.sensitivities)) | dict(uncertain)


def _caveats(spread: Spread) -> list[str]:
    cpf, caveats = spread.least.binding.cpf, []
    if cpf and (reason := cpf.stall_reason):
        caveats.append(f"the capability is a lower bound, as the continuation stalled ({reason})")
    if spread.least.binding.limit == Limit("islanded"):
        caveats.append("no island holds both its source and its sink, or a sink area has no load")
    if spread.least.unconfirmed:
        caveats.append(
            f"{spread.least.unconfirmed} suspect contingencies were not confirmed, so it may be lower"
        )
    return caveats
