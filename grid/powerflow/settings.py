"""How a power flow is solved and judged."""

from typing import Literal

import msgspec


class PowerFlowSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    q_limits: bool = True
    balance: Literal["slack", "capacity"] = "slack"
    rating_basis: Literal["mva", "mw", "current"] = "mva"


class NoSolution(Exception):
    """The grid has no operating point that we can find. A finding, not a fault."""
