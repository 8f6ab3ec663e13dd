"""What the dashboard draws of stability. Light to import."""

from dataclasses import dataclass

from ...grid.arrays import Floats
from .result import StabilityLimits


@dataclass(frozen=True, eq=False)
class ParameterAxis:
    name: str  # a parameter
    unit: str
    values: Floats  # rising evenly
    present: float


@dataclass(frozen=True, eq=False)
class RiskMap:
    """Composite risk in a plane of two parameters."""

    x: ParameterAxis
    y: ParameterAxis
    risk: Floats  # (y, x); not a number where the power flow has no solution
    threshold: float | None
    limits: dict[str, StabilityLimits]  # of the present state, for the axes that have them
    levels: tuple[float, ...]  # where the bands change, rising; the first is 0
    simulated: bool  # if so, the map is interpolated between the simulated points
    complete: bool  # False where an event could not be evaluated
    final: bool  # False while a finer one is to follow
    earlier: bool = False  # simulated for an earlier state of the grid


@dataclass(frozen=True, eq=False)
class ShareCurves:
    """The unstable share of an event's line against one parameter."""

    event: str
    axis: ParameterAxis
    shares: Floats  # (3, values): three-phase, two-phase, single-phase; not a number with no power flow
    simulated: bool


@dataclass(frozen=True, eq=False)
class SwingCurves:
    """Rotor angles after one fault, each against the bulk of its island."""

    event: str
    seconds: Floats
    degrees: Floats  # (units, times)
    units: tuple[str, ...]  # those that swing furthest first
    slipping: tuple[str, ...]
    clearing_s: float
