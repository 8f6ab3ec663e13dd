"""The CPF's predictor-corrector loop: locally parameterised steps, each of which lands on the first event that it crosses.

Which units are at a reactive limit depends only on where we are, so while all goes well one step switches any
number of them. Where such a step fails, the switches are taken one at a time, since one may be the collapse.
"""

from ..arrays import Floats
from ..kernel import bare_kernel, inlined_kernel, inner_kernel
from ..powerflow.equations import Equations
from ..powerflow.hvdc import DROOP
from ..powerflow.switching import switched_side
from ..powerflow.voltage_control import set_at_limit
from .corrector import CpfPoint, CpfProblem, point_in, spare_slot, step
from .crossings import already_beyond, first_crossed
from .limits import (
    ANGLE,
    DISTANCE,
    NO,
    NO_EVENT,
    SET_POINT,
    VOLTAGE,
    YES,
    ZERO,
    limit_excess,
    relative_approach,
)

# Why a path stopped, where that was not at an event.
STEP_SHRANK, TOO_MANY_STEPS, NO_START, ENDLESS = -1, -2, -3, -4
_FIRST_SIZE, _LARGEST_SIZE, _SMALLEST_SIZE = 0.15, 0.4, 1e-7  # of the fastest unknown, in radians or ln V
_SMALLEST_FREE_STEP = 1e-3
_FEW_SWITCHES = 3
_MOST_STEPS = 3000
_FURTHEST = 1e5
_STILL = 1e-5
_SAME_PLACE = 1e-5  # two landings on one switch differ by the tolerance over a slope that may be slight


@bare_kernel
def trace_path(problem: CpfProblem, distance: float) -> tuple[int, int, int, float, int]:
    """From the first slot's state: the last event, the slot and distance there, and the limits exceeded there.

    A nose is an ANGLE or VOLTAGE event, a limit-induced collapse a SET_POINT and the ramp's end a DISTANCE.
    """
    equations, start = problem.schedule.equations, point_in(problem.storage, ZERO, distance)
    here = step(problem, start, _spare_slot_beside(start), 0.0, DISTANCE, ZERO, NO)
    if not here.solved:
        return NO_START, 0, start.slot, distance, 0
    kind, index, _ = already_beyond(problem.limits, equations, here)
    if kind == NO_EVENT:
        kind, index, here = _trace(problem, here)
        if 0 <= kind < DISTANCE:  # once more, so that the factors are those of the very point
            polished = step(problem, here, _spare_slot_beside(here), 0.0, kind, index, NO)
            kind, here = (kind, polished) if polished.solved else (STEP_SHRANK, here)
    return kind, index, here.slot, here.distance, already_beyond(problem.limits, equations, here)[2]


@inlined_kernel
def _trace(problem: CpfProblem, here: CpfPoint) -> tuple[int, int, CpfPoint]:
    equations = problem.schedule.equations
    size, switching_freely, failures, just_switched = _FIRST_SIZE, YES, 0, -1
    # Where other units take over, the path has a corner at which any coordinate may turn back. Holding the
    # distance gets round it, but could also jump a small fold, so it is kept for paths that can have one.
    has_corners = equations.distributed_slack or len(problem.ramp.merit_rate) > 0
    has_corners |= len(equations.control.member) >= len(equations.control.group_start)  # a shared control
    for line in range(len(equations.dc_links.row)):
        has_corners |= equations.dc_links.figures[line, DROOP] != 0
    for _ in range(_MOST_STEPS):
        if here.distance >= problem.ramp.end:
            return DISTANCE, 0, here
        if size < _SMALLEST_SIZE or here.distance > _FURTHEST:
            return STEP_SHRANK if size < _SMALLEST_SIZE else ENDLESS, 0, here
        switching_freely = switching_freely and size > _SMALLEST_FREE_STEP
        by_distance = has_corners and failures % 3 == 2
        kind, index, there = _step_to_event(problem, here, size, switching_freely, by_distance)
        if kind == SET_POINT and index == just_switched and there.distance < here.distance + _SAME_PLACE:
            kind = -1  # the step was long enough for the unit to turn back
        if kind == SET_POINT:
            collapsed, there = _cross_set_point(problem, here, there, index)
            if collapsed:
                return kind, index, there
            kind = kind if there.solved else -1
        if kind < 0:
            if switching_freely and 0 < there.switches <= _FEW_SWITCHES:
                switching_freely = NO
            else:
                size, failures = size / (1 if has_corners and failures % 3 == 1 else 2), failures + 1
            continue
        if kind < SET_POINT:
            measured = limit_excess(problem.limits, equations, there.state, kind, index)
            if relative_approach(problem.limits, kind, measured, there.tangent) >= 1:
                return kind, index, there
        elif kind != SET_POINT and kind != NO_EVENT:
            return kind, index, there
        here, just_switched = there, index if kind == SET_POINT else -1
        if kind == NO_EVENT:
            easy = there.iterations <= 3 and (by_distance or not failures)
            size, switching_freely, failures = min(size * (1.6 if easy else 1.0), _LARGEST_SIZE), YES, 0
    return TOO_MANY_STEPS, 0, here


@inlined_kernel
def _step_to_event(
    problem: CpfProblem, here: CpfPoint, size: float, switching_freely: bool, by_distance: bool
) -> tuple[int, int, CpfPoint]:
    """One step, cut short at the first event: NO_EVENT if there is none, and -1 if the step fails."""
    equations = problem.schedule.equations
    held, bus, speed = _fastest(equations, here.tangent)
    length, left = size / max(speed, _STILL), problem.ramp.end - here.distance
    ending = length >= left
    length = min(length, left)
    by_distance = by_distance or ending or speed < _STILL
    there = step(
        problem,
        here,
        _spare_slot_beside(here),
        length,
        DISTANCE if by_distance else held,
        bus,
        switching_freely,
    )
    kind, index = DISTANCE if ending else NO_EVENT, ZERO
    # Twin feeders collapse together and leave the sign of det J alone, so the held coordinate is asked too.
    turned = not by_distance and here.tangent[bus, held - ANGLE] * there.tangent[bus, held - ANGLE] < 0
    if there.solved and (there.sign != here.sign or turned):
        if there.switches or by_distance:
            return -1, 0, there
        kind, index = held, bus
        length, there = _find_nose(problem, here, there, length, held, bus)
        switching_freely = NO
    if not there.solved or there.distance < here.distance - 1e-9:
        return -1, 0, there
    if not ending and there.distance > problem.ramp.end:
        kind, length = DISTANCE, left
        there = step(problem, here, _spare_slot_beside(here), left, DISTANCE, bus, switching_freely)
        if not there.solved or there.sign != here.sign:
            return -1, 0, there
    for landings in range(20):
        crossed, which, fraction = first_crossed(
            problem.limits, equations, here, there, landings > 0, switching_freely
        )
        if crossed == NO_EVENT:
            return kind, index, there
        kind, index, length, furthest = crossed, which, length * fraction, there.distance
        # A switch is found with the unit at its limit, as the point where its voltage is the set-point.
        entering = kind == SET_POINT and here.state.at_limit[index] == 0
        if entering:
            side = there.state.at_limit[index] + switched_side(equations, there.state, there.reactive, index)
            set_at_limit(equations.control, here.state.at_limit, index, side)
        there = step(problem, here, _spare_slot_beside(here), length, kind, index, switching_freely)
        if entering:
            set_at_limit(equations.control, here.state.at_limit, index, ZERO)
        # A set-point can be crossed so slowly that `here` is already a hair past it.
        grazed = kind == SET_POINT and fraction == 0
        between = (grazed or here.distance - 1e-7 <= there.distance) and there.distance <= furthest + 1e-7
        if not (there.solved and between) or (kind != SET_POINT and there.sign != here.sign):
            break
    return -1, 0, there


@inlined_kernel
def _cross_set_point(
    problem: CpfProblem, here: CpfPoint, limited: CpfPoint, bus: int
) -> tuple[bool, CpfPoint]:
    """Whether the switch is itself the collapse, and the point to go on from or end at.

    It is if det J changes sign: the only way on that respects the limit would then take the distance down.
    """
    entering, side = here.state.at_limit[bus] == 0, ZERO + limited.state.at_limit[bus]
    control = problem.schedule.equations.control
    if entering and limited.sign == here.sign:
        return False, limited
    set_at_limit(control, limited.state.at_limit, bus, ZERO)
    holding = step(
        problem, limited, spare_slot(here.slot, limited.slot, limited.slot), 0.0, DISTANCE, bus, NO
    )
    set_at_limit(control, limited.state.at_limit, bus, side)
    before = holding if entering else limited
    if not holding.solved or before.sign != here.sign:  # landed beyond a nose
        return False, _failed(limited)
    return (False, holding) if limited.sign == holding.sign else (True, limited)


@inlined_kernel
def _find_nose(
    problem: CpfProblem, here: CpfPoint, there: CpfPoint, length: float, held: int, bus: int
) -> tuple[float, CpfPoint]:
    """Regula falsi for where the distance stops rising with the held coordinate s. Also the length to it."""
    column = held - ANGLE
    s_low, s_high = 0.0, length * here.tangent[bus, column]
    low, high = here, there
    f_low, f_high = 1 / low.tangent[bus, column], 1 / high.tangent[bus, column]
    last_side, flat = 0, max(1e-4, 1e-2 * abs(f_low))
    for _ in range(30 if f_low * f_high < 0 else 0):
        s = s_low - f_low * (s_high - s_low) / (f_high - f_low)
        s_near, near = (s_low, low) if abs(s - s_low) < abs(s - s_high) else (s_high, high)
        to_go = (s - s_near) / near.tangent[bus, column]
        if abs(to_go) < 1e-11:
            if abs(1 / near.tangent[bus, column]) > flat:  # only a corner
                break
            return s_near / here.tangent[bus, column], near
        middle = step(problem, near, spare_slot(here.slot, low.slot, high.slot), to_go, held, bus, NO)
        if not middle.solved:
            break
        f = 1 / middle.tangent[bus, column]
        # Anderson and Bjorck's rule keeps one end of the bracket from sticking.
        if f * f_low > 0:
            f_high *= _damping(f, f_low) if last_side < 0 else 1.0
            s_low, f_low, low, last_side = s, f, middle, -1
        else:
            f_low *= _damping(f, f_high) if last_side > 0 else 1.0
            s_high, f_high, high, last_side = s, f, middle, 1
    return length, _failed(there)


@inner_kernel
def _damping(new: float, old: float) -> float:
    return 1 - new / old if new / old < 1 else 0.5


@inner_kernel
def _spare_slot_beside(point: CpfPoint) -> int:
    return spare_slot(point.slot, point.slot, point.slot)


@inner_kernel
def _failed(at: CpfPoint) -> CpfPoint:
    return CpfPoint(
        NO, at.slot, at.state, at.distance, at.tangent, at.reactive, at.sign, at.iterations, at.switches
    )


@inner_kernel
def _fastest(equations: Equations, tangent: Floats) -> tuple[int, int, float]:
    """The event of the coordinate that moves most, and its speed."""
    kind, bus, speed = ANGLE, ZERO, 0.0
    for i in range(len(tangent)):
        if abs(tangent[i, 1]) > speed:
            kind, bus, speed = VOLTAGE, i, abs(tangent[i, 1])
        if abs(tangent[i, 0]) > speed and equations.reference[equations.island[i]] != i:
            kind, bus, speed = ANGLE, i, abs(tangent[i, 0])
    return kind, bus, speed
