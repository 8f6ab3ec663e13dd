"""How a power flow is solved and judged."""

from typing import Literal

import msgspec

NO_SOLUTION = "the power flow has no solution: "  # how the reason begins
ControlKind = Literal["shunts", "taps", "shifters"]


class PowerFlowTable(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A study's `[powerflow]` table."""

    q_limits: bool = True
    balance: Literal["slack", "capacity", "auto"] = "slack"
    rating_basis: Literal["case", "mva", "mw", "current"] = "mva"
    controls: tuple[ControlKind, ...] = ()  # the kinds of automatic device that move in the intact grid


class PowerFlowSettings(PowerFlowTable, frozen=True, kw_only=True):
    """The `[powerflow]` table, with what the solvers need from the rest of a study."""

    outage_controls: tuple[ControlKind, ...] = ()  # the kinds that move again after an outage


class NoSolution(Exception):
    """The grid has no operating point that we can find. A finding, not a fault."""


class NoSupply(NoSolution):
    """Nothing is running, so no other start or setting could help."""
