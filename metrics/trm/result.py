"""The `trm` member of an assessment."""

from typing import TYPE_CHECKING, Literal

from ..limit import Limit, LimitKind
from ..records import Record, Result

if TYPE_CHECKING:
    from ..labels import Labels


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


class Blockage(Record, frozen=True, gc=False):
    """Why a capability is 0: its limit is broken before any MW is added, and the transfer would make it worse.

    With no solution there is only `factor`: the share of the transfer that bears on the pocket that collapses.
    """

    factor: float  # for each MW of transfer, the MW more on the branch or the pu further out
    value: float | None = None  # the branch's loading, or the bus's voltage in pu
    allowed: float | None = None
    relief_mw: float | None = None  # of the opposite transfer, which would clear it, to first order

    def in_words(self, kind: LimitKind) -> str:
        if self.value is None or self.allowed is None:
            return f"{100 * self.factor:.0f} % of the transfer bears on the pocket that collapses"
        if kind == "thermal":
            return f"{100 * self.value:.1f} % already, and it takes {100 * self.factor:.1f} % of the transfer"
        return (
            f"{self.value:.3f} pu already against {self.allowed:.3f},"
            f" and {100 * self.factor:.3f} pu worse for each 100 MW"
        )


class SetAside(Record, frozen=True, gc=False):
    """Trouble that the grid has at the capability, but that does not end the transfer, which is not its cause."""

    limit: Limit  # with its worst contingency
    value: float | None = None  # the loading or the voltage there; for a collapse, the MW at which it comes
    outages: int = 1  # how many break that limit; 0 if the intact grid does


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
    blocked: Blockage | None = None
    set_aside: tuple[SetAside, ...] = ()  # only under `contingencies = "all"`; the gravest first

    def cause(self, labels: "Labels") -> str:
        """The limit, and for a capability of 0 how far over it is and how hard the transfer pushes it."""
        why = f": {self.blocked.in_words(self.limit.kind)}" if self.blocked else ""
        return self.limit.in_words(labels) + why


class Trm(Result, frozen=True, tag="ok"):
    probability: float
    transfers: dict[str, TransferMargin]
