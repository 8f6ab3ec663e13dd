"""What the dashboard draws of adequacy. Light to import."""

from dataclasses import dataclass

from ...grid.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Risk against the system's load."""

    load_mw: Floats  # rising
    lolp: Floats
    eue_mwh: Floats


@dataclass(frozen=True, eq=False)
class RiskCurves:
    generation: Curve
    composite: Curve
    areas: dict[str, Curve]  # composite


@dataclass(frozen=True)
class SheddingRow:
    """Turning down the units at one bus and shedding as much load at another."""

    unit_bus: str
    load_bus: str
    area: str  # of the load
    factor: float  # MW off the branch for each MW shed
    shed_mw: float  # until the units or the load are used up


@dataclass(frozen=True, eq=False)
class BranchFlows:
    """A branch at full capacity, over all states of the units."""

    limit_mw: float
    ends: tuple[str, str]  # from, to
    flow_mw: Floats  # rising from 0
    exceedance: Floats  # (2, flows): the chance of a higher flow from the first end, and from the second
    side: int  # the direction that `table` unloads
    table: tuple[SheddingRow, ...]  # the most effective first
