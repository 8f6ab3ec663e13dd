"""IIDM's loading limits as the ratings of branches."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Flags, Floats
from ....grid.model.ratings import BASES, CURRENT, MVA, MW, rating_and_weights
from ..draft import DraftBranch
from ..limits import NO_EMERGENCY_RATING, NO_RATING, is_placeholder
from .buses import IidmDraft
from .tables import SIDES, IidmTables, Row, Terminal

_BASES = {"APPARENT_POWER": MVA, "ACTIVE_POWER": MW, "CURRENT": CURRENT}
_PERMANENT, _ENDLESS = -1, 2**31 - 1  # as an `acceptable_duration`
_UNLIMITED = 1e30  # IIDM says "no limit" with the largest double, or the largest float
_SAME_LIMIT = 1e-3


class _Limit(NamedTuple):
    duration_s: int
    mva: float  # at nominal voltage


class Ratings:
    def __init__(self, tables: IidmTables, case: IidmDraft) -> None:
        self._case = case
        self._rows: dict[Terminal, list[Row]] = defaultdict(list)
        for limit in tables.rows("loading_limits"):
            if 0 < limit["value"] < _UNLIMITED:
                self._rows[limit["element_id"], SIDES.get(limit["side"], "")].append(limit)

    def rate(self, branch: DraftBranch, element: Row, sides: list[str]) -> None:
        """`sides` are the element's at the branch's from end and, if it has one there, its to end."""
        normal, emergency = np.full((2, 2, len(BASES)), np.inf)
        for end, side in enumerate(sides):
            for basis, limits in self._limits(element, side, branch.name).items():
                normal[end, basis], emergency[end, basis] = _normal_and_emergency(limits)
        if (repeated := _only_repeats_the_other_end(normal, emergency)).any():
            emergency = np.where(repeated, emergency[::-1], emergency)
            self._case.notes.add("temporary limits given at one end hold at both, for branches", branch.name)
        branch.rating_mva, branch.rating_weights = rating_and_weights(normal)
        emergency_mva, branch.emergency_weights = rating_and_weights(emergency)
        if emergency_mva != branch.rating_mva:
            branch.emergency_mva = emergency_mva
        elif (emergency > normal).any():
            remark = (
                "a permanent limit with no temporary one beside it holds after an outage too, for branches"
            )
            self._case.notes.add(remark, branch.name)

    def _limits(self, element: Row, side: str, name: str) -> dict[int, list[_Limit]]:
        """By basis, without the placeholders."""
        limits, kv = defaultdict(list), self._case.bus_of(element, side).base_kv
        for row in self._rows[element["id"], side]:
            basis, value, duration_s = _BASES[row["type"]], row["value"], row["acceptable_duration"]
            mva = mva_of_current(value, kv) if basis == CURRENT else value
            if is_placeholder(value, mva):
                self._case.notes.add(NO_RATING if duration_s == _PERMANENT else NO_EMERGENCY_RATING, name)
            else:
                limits[basis].append(_Limit(duration_s, mva))
        return limits


def mva_of_current(amperes: float, kv: float) -> float:
    return amperes * (math.sqrt(3) * kv / 1000)


def _only_repeats_the_other_end(normal: Floats, emergency: Floats) -> Flags:
    """(2 ends, 3 bases) the permanent limits that are also the other end's, where only that end has a temporary one.

    It is then one limit, the conductor's. RTE writes its temporary part at the end that has the overload protection.
    """
    same = np.isfinite(normal) & np.isclose(normal, normal[::-1], rtol=_SAME_LIMIT)
    return same & (emergency == normal) & (emergency > normal)[::-1]


def _normal_and_emergency(limits: list[_Limit]) -> tuple[float, float]:
    """The permanent limit, and the temporary one above it that lasts longest.

    One with no end in time is only a second permanent limit, and counts where there is no other.
    """
    permanent = next((limit.mva for limit in limits if limit.duration_s == _PERMANENT), None)
    above = [limit for limit in limits if limit.mva > (permanent or 0)]
    timed = [limit for limit in above if limit.duration_s < _ENDLESS]
    normal = permanent or math.inf
    return normal, max(timed or above).mva if above else normal
