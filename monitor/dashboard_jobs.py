"""What a dashboard can ask its workers to solve.

Each function imports its solver only when it is called, in the worker. So a dashboard can refer to these
functions, with their types checked, and never load numba or SciPy.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Concatenate, NamedTuple, ParamSpec, TypeVar

from ..errors import InputError
from ..grid.arrays import Floats
from ..grid.powerflow.settings import NoSolution
from ..metrics import NAMES
from ..metrics.records import Failed, Skipped
from .alarms.records import AlarmCondition
from .assessment import FORMAT, Assessment
from .point_inputs import PointInputs, point_of

if TYPE_CHECKING:
    from ..metrics.adequacy.pictures import BranchFlows, RiskCurves
    from ..metrics.cts.pictures import ScreeningDiagram
    from ..metrics.olb.pictures import Plane, PvCurves
    from ..metrics.stability.pictures import RiskMap, ShareCurves, SwingCurves
    from ..metrics.stability.settings import Fault
    from .advice.result import Advice
    from .explain.result import Explanation

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class WhatIfResults(NamedTuple):
    assessment: Assessment
    conditions: tuple[AlarmCondition, ...]  # the alarms that it would raise


def what_if_results(inputs: PointInputs) -> Iterator[WhatIfResults]:
    """One more metric each time, so that the first figures show while the rest are solved."""
    from .alarms.findings import conditions_of
    from .assess import assess_metric

    point, settings = point_of(inputs), inputs.study.settings
    results: dict = {}
    for name in NAMES:
        results[name] = assess_metric(point, name)
        assessment = Assessment(FORMAT, settings.name, None, tuple(point.warnings), **results)
        yield WhatIfResults(assessment, tuple(conditions_of(settings, assessment, point.labels)))


def advice(inputs: PointInputs) -> "Advice | Skipped | Failed":
    from .advice.advise import advise

    return advise(point_of(inputs))


def what_changed(before: PointInputs, after: PointInputs) -> "Explanation":
    from .explain.explain import explain

    return explain(point_of(before), point_of(after))


def at_each_point(
    points: Sequence[PointInputs],
    function: Callable[Concatenate[PointInputs, Arguments], Value],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> list[Value | None]:
    """None for a point that cannot be built or has no solution."""
    values: list[Value | None] = []
    for inputs in points:
        try:
            values.append(function(inputs, *arguments, **keywords))
        except (InputError, NoSolution):
            values.append(None)
    return values


def capability_distribution(inputs: PointInputs, transfer: str) -> tuple[Floats, Floats]:
    from ..metrics.trm.distribution import capability_distribution

    return capability_distribution(point_of(inputs), transfer)


def boundary_planes(
    inputs: PointInputs, axes: Sequence[str], contingencies: Sequence[str]
) -> "Iterator[Plane]":
    from ..metrics.olb.plane import boundary_planes

    return boundary_planes(point_of(inputs), axes, contingencies)


def boundary_position(inputs: PointInputs, axes: Sequence[str]) -> tuple[float, float]:
    from ..metrics.olb.plane import position

    return position(point_of(inputs), axes)


def pv_curves(inputs: PointInputs, contingency: str | None) -> "PvCurves":
    from ..metrics.olb.pv_curves import pv_curves

    return pv_curves(point_of(inputs), contingency)


def screening_diagrams(inputs: PointInputs, level: float) -> "dict[str, ScreeningDiagram]":
    from ..metrics.cts.diagram import screening_diagrams

    return screening_diagrams(point_of(inputs), level)


def stability_risk_maps(inputs: PointInputs, axes: tuple[str, str] | None) -> "Iterator[RiskMap]":
    from ..metrics.stability.contour import risk_maps

    return risk_maps(point_of(inputs), axes)


def stability_position(inputs: PointInputs, axes: tuple[str, str] | None) -> tuple[float, float]:
    from ..metrics.stability.axes import position

    return position(point_of(inputs), axes)


def share_curves(inputs: PointInputs, event: str, parameter: str | None) -> "ShareCurves":
    from ..metrics.stability.curves import share_curves

    return share_curves(point_of(inputs), event, parameter)


def swing_curves(
    inputs: PointInputs, event: str, fault: "Fault", position: float, clearing_cycles: float | None
) -> "SwingCurves":
    from ..metrics.stability.curves import swing_curves

    return swing_curves(point_of(inputs), event, fault, position, clearing_cycles)


def adequacy_curves(inputs: PointInputs) -> "Iterator[RiskCurves]":
    from ..metrics.adequacy.curves import risk_curves

    return risk_curves(point_of(inputs))


def branch_flows(inputs: PointInputs, branch: str) -> "BranchFlows":
    from ..metrics.adequacy.branch_flows import branch_flows

    return branch_flows(point_of(inputs), branch)
