"""One operating point, as a feed delivers it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from ..grid.model.network import Network


@dataclass(frozen=True)
class Snapshot:
    """Complete in itself: it can be assessed without the snapshots before it."""

    time: datetime  # UTC
    values: Mapping[str, float]  # every key fed so far, at its last good value
    held: tuple[str, ...] = ()  # keys whose value here was empty or bad
    network: Network | None = None  # a whole case, which takes the place of the study's
    warnings: tuple[str, ...] = ()
