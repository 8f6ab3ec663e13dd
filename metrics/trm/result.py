"""The `trm` member of an assessment."""

from typing import Literal

from ..limit import Limit
from ..records import Record, Result


class Contribution(Record, frozen=True, gc=False):
    """One uncertain parameter's part in a transfer's margin."""

    sigma: float  # in the key's own unit
    variance_share: float
    freed_mw: float  # off the TRM if its sigma, or a binary parameter's probability, were halved


class Quantile(Record, frozen=True, gc=False):
    """The TRM at one probability, three ways."""

    formula_mw: float  # K sigma
    trm_mw: float  # as reported: with the dominant and binary parameters re-solved
    monte_carlo_mw: float
    sampling_error_mw: float  # one standard error of `monte_carlo_mw`


class Verification(Record, frozen=True):
    samples: int
    unsolved: int  # samples with no power flow, which count as a capability of 0
    sigma_mw: float
    quantiles: dict[str, Quantile]  # by probability


class TransferMargin(Record, frozen=True):
    capability_mw: float
    sigma_mw: float
    trm_mw: float
    cbm_mw: float
    atc_mw: float
    limit: Limit
    intact_mw: float  # the capability with no contingency
    method: Literal["normal", "mixture"]  # K sigma, or with `resolved` treated exactly
    resolved: tuple[str, ...]
    passed_over: int  # limits exceeded at the capability that the transfer pushes by less than the cutoff
    confirmed: int  # contingencies traced in AC
    screened_out: int
    contingencies: dict[str, float]  # the capability after each of the worst, lowest first
    parameters: dict[str, Contribution]  # the largest shares of the variance, largest first
    sensitivities: dict[str, float]  # MW of capability for one unit of the key
    monte_carlo_trm_mw: float | None = None
    verification: Verification | None = None


class Trm(Result, frozen=True, tag="ok"):
    probability: float
    transfers: dict[str, TransferMargin]
