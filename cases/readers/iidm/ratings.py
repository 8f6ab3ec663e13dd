"""IIDM's loading limits as the ratings of branches."""

import math
from collections import defaultdict

from ..draft import DraftBranch
from .buses import IidmDraft
from .tables import SIDES, IidmTables, Row, Terminal

_PERMANENT = -1  # as an `acceptable_duration`


class Ratings:
    def __init__(self, tables: IidmTables, case: IidmDraft) -> None:
        self._case = case
        self._limits: dict[Terminal, list[Row]] = defaultdict(list)
        for limit in tables.rows("loading_limits"):
            if 0 < limit["value"] < 1e9:
                self._limits[limit["element_id"], SIDES.get(limit["side"], "")].append(limit)

    def rate(self, branch: DraftBranch, element: Row, sides: list[str]) -> None:
        """Give the branch the lowest ratings of these sides of the element."""
        ratings = []
        for side in sides:
            limits = self._limits[element["id"], side]
            kinds = {limit["type"] for limit in limits}
            if "ACTIVE_POWER" in kinds:
                self._case.notes.add("limits on active power are not checked", branch.name)
            if "CURRENT" in kinds:
                self._case.notes.add("limits on current are checked as MVA at nominal voltage", branch.name)
            usable = [limit for limit in limits if limit["type"] != "ACTIVE_POWER"]
            ratings.append(_ratings_mva(usable, self._case.bus_of(element, side).base_kv))
        branch.rating_mva, branch.emergency_mva = (min(each) for each in zip(*ratings, strict=True))


def mva_of_current(amperes: float, kv: float) -> float:
    return amperes * (math.sqrt(3) * kv / 1000)


def _ratings_mva(limits: list[Row], kv: float) -> tuple[float, float]:
    """The permanent limit, and the temporary one that lasts longest."""

    def least_mva(duration_s: int) -> float:
        return min(
            (
                mva_of_current(limit["value"], kv) if limit["type"] == "CURRENT" else limit["value"]
                for limit in limits
                if limit["acceptable_duration"] == duration_s
            ),
            default=math.inf,
        )

    longest_s = max((limit["acceptable_duration"] for limit in limits), default=_PERMANENT)
    return least_mva(_PERMANENT), least_mva(longest_s)
