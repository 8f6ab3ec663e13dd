"""The `[trm]` table."""

from typing import Annotated, Literal

import msgspec

from ..records import Fraction, NotNegative, Setting


class Transfer(Setting, frozen=True):
    name: str
    source: str | dict[str, float]
    sink: str | dict[str, float]
    limits: tuple[Literal["thermal", "voltage", "collapse", "overvoltage"], ...] = (
        "thermal",
        "voltage",
        "collapse",
    )
    contingencies: tuple[str, ...] | Literal["all"] = ()
    cutoff: NotNegative = 0.03
    cbm_mw: NotNegative = 0.0
    assumed: bool = False  # found by `gridtop init`, and not yet confirmed by the user


class Uncertainty(Setting, frozen=True):
    of: str
    distribution: Literal["normal", "uniform", "binary", "history"] = "normal"
    percent: float | None = None  # a binary parameter's move has a sign
    amount: float | None = None
    probability: Fraction | None = None  # that a binary parameter moves


class TrmSettings(Setting, frozen=True):
    probability: Annotated[float, msgspec.Meta(ge=0.5, lt=1)] = 0.95
    lookahead_minutes: Annotated[float, msgspec.Meta(gt=0)] = 60.0  # for `history` uncertainties
    transfer: tuple[Transfer, ...] = ()
    uncertainty: tuple[Uncertainty, ...] = ()
