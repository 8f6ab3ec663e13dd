"""Which limits a step has crossed."""

import numpy as np

from ..kernel import inner_kernel
from ..powerflow.equations import Equations
from ..powerflow.switching import bus_switching_excess
from ..powerflow.voltage_control import group_totals
from .corrector import CpfPoint
from .limits import (
    AT_LIMIT,
    NO_EVENT,
    SET_POINT,
    TO_END,
    ZERO,
    CpfLimits,
    LimitExcess,
    count_of,
    excess_change,
    limit_excess,
    relative_approach,
)

_BEYOND = 1e-7


@inner_kernel
def already_beyond(limits: CpfLimits, equations: Equations, here: CpfPoint) -> tuple[int, int, int]:
    """Of the limits that are reached: the event that counts and lies furthest back, and how many are exceeded."""
    found, furthest, exceeded = (NO_EVENT, ZERO), -np.inf, 0
    for kind in range(SET_POINT):
        for index in range(count_of(limits, kind)):
            measured = limit_excess(limits, equations, here.state, kind, index)
            if not measured.excess >= -AT_LIMIT:
                continue
            if relative_approach(limits, kind, measured, here.tangent) >= 1:
                back = measured.excess / excess_change(measured, here.tangent)
                if back > furthest:
                    found, furthest = (kind, index), back
            if measured.excess > _BEYOND:
                twin = (
                    kind == TO_END
                    and limit_excess(limits, equations, here.state, kind - 1, index).excess > _BEYOND
                )
                exceeded += not twin
    return found[0], found[1], exceeded


@inner_kernel
def first_crossed(
    limits: CpfLimits,
    equations: Equations,
    here: CpfPoint,
    there: CpfPoint,
    landed: bool,
    switching_freely: bool,
) -> tuple[int, int, float]:
    """The first event between two points, and about how far between them it lies.

    Once `there` has `landed` on an event, others that it only touches are left alone. A step that
    switches freely has seen to its reactive limits already.
    """
    found, first = (NO_EVENT, ZERO), np.inf
    for kind in range(SET_POINT):
        for index in range(count_of(limits, kind)):
            after = limit_excess(limits, equations, there.state, kind, index)
            if not after.excess >= (_BEYOND if landed else -AT_LIMIT):
                continue
            before = limit_excess(limits, equations, here.state, kind, index)
            fraction = _crossing(before, after, here, there)
            # At a nose the tangent has no sign to trust.
            hardest = max(
                relative_approach(limits, kind, before, here.tangent),
                abs(relative_approach(limits, kind, after, there.tangent)),
            )
            if hardest >= 1 and fraction < first:
                found, first = (kind, index), fraction
    for i in range(0 if switching_freely else len(there.reactive)):
        beyond = bus_switching_excess(equations, there.state, there.reactive, i)
        if beyond > _BEYOND:
            given_there = group_totals(equations.control, there.state.voltage, there.reactive, i)[0]
            given_here = group_totals(equations.control, here.state.voltage, here.reactive, i)[0]
            short = beyond - abs(given_there - given_here)
            if there.state.at_limit[i] != 0:
                short = bus_switching_excess(equations, here.state, here.reactive, i)
            short = min(short, 0.0)
            if short / (short - beyond) < first:
                found, first = (SET_POINT, i), short / (short - beyond)
    return found[0], found[1], first


@inner_kernel
def _crossing(before: LimitExcess, after: LimitExcess, here: CpfPoint, there: CpfPoint) -> float:
    """About how far along a step an excess rose through 0; infinite if it was never below."""
    if before.excess < -AT_LIMIT:
        return before.excess / (before.excess - after.excess)
    # A flow that starts too high may reverse and end too high: the tangents at both ends then meet below 0.
    length = there.distance - here.distance
    falling, rising = (
        excess_change(before, here.tangent) * length,
        excess_change(after, there.tangent) * length,
    )
    if falling < 0 < rising and -before.excess / falling < 0.999 - after.excess / rising:
        return 1 - after.excess / rising
    return np.inf
