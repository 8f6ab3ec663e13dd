"""The limits that can end a path, and how far a state is beyond each.

An event is a (kind, index) pair: a limit, a unit's switch of reactive limit, or a coordinate to hold still.
"""

from typing import NamedTuple, cast

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import bare_kernel, inner_kernel, kernel
from ..model.ratings import CURRENT, MVA, MW
from ..powerflow.equations import Equations
from ..powerflow.state import SolverState

# numpy's scalars, since numba would compile a kernel again for each literal that it is called with.
(
    FROM_END,  # by branch
    TO_END,
    LOW_VOLTAGE,  # by bus
    HIGH_VOLTAGE,
    REFERENCE_OUTPUT,  # by island
    SET_POINT,  # by bus: where a unit is both at a reactive limit and at its voltage
    ANGLE,  # by bus: held still
    VOLTAGE,
    DISTANCE,
    NO_EVENT,
) = cast("list[int]", np.arange(10))
ZERO, NO, YES = cast("tuple[int, bool, bool]", (np.int64(0), np.False_, np.True_))
AT_LIMIT = 1e-8


class CpfLimits(NamedTuple):
    """Per unit. A kind that is not watched has an empty array; an element with no limit is infinite."""

    rating: Floats  # (branches,)
    vm_min: Floats  # (n,)
    vm_max: Floats
    most_imbalance: Floats  # (islands,)
    branch_y: Complexes
    branch_from: Ints
    branch_to: Ints
    weights: Floats  # (branches, 2 ends, 3 bases) of the flows that are held against `rating`
    emergency: bool  # whether these are the limits that hold after an outage
    least_flow_slope: float  # for one unit of distance; a limit that is approached more slowly does not count
    least_voltage_slope: float


class LimitExcess(NamedTuple):
    """A event's excess, and its gradient at two buses: d/d(angle or imbalance) + j d/d(ln V)."""

    excess: float
    near: int
    by_near: complex
    far: int
    by_far: complex


@inner_kernel
def count_of(limits: CpfLimits, kind: int) -> int:
    if kind <= TO_END:
        return len(limits.rating)
    if kind == LOW_VOLTAGE:
        return len(limits.vm_min)
    return len(limits.vm_max) if kind == HIGH_VOLTAGE else len(limits.most_imbalance)


@inner_kernel
def limit_excess(
    limits: CpfLimits, equations: Equations, state: SolverState, kind: int, index: int
) -> LimitExcess:
    if kind <= TO_END:
        return _branch_excess(limits, equations, state.voltage, kind, index)
    if kind == REFERENCE_OUTPUT:
        bus = equations.reference[index]
        return LimitExcess(state.imbalance[index] - limits.most_imbalance[index], bus, 1 + 0j, bus, 0j)
    if kind >= ANGLE:
        return LimitExcess(0.0, index, 1 + 0j if kind == ANGLE else 1j, index, 0j)
    bus = equations.control.regulated[index] if kind == SET_POINT else index
    vm = np.sqrt(state.voltage[bus].real ** 2 + state.voltage[bus].imag ** 2)
    if kind == LOW_VOLTAGE:
        return LimitExcess(limits.vm_min[index] - vm, index, -1j * vm, index, 0j)
    ceiling = limits.vm_max[index] if kind == HIGH_VOLTAGE else equations.control.v_set[index]
    return LimitExcess(vm - ceiling, bus, 1j * vm, bus, 0j)


@bare_kernel
def binding_basis(weights: Floats, power: complex, vm: float) -> int:
    """Which of the limits at one end of a branch is the most loaded. `weights` is (3 bases,)."""
    mva = np.sqrt(power.real**2 + power.imag**2)
    by_mva, by_mw = weights[MVA] * mva, weights[MW] * abs(power.real)
    if weights[CURRENT] * mva > max(by_mva, by_mw) * vm:
        return CURRENT
    return MW if by_mw > by_mva else MVA


@inner_kernel
def _branch_excess(
    limits: CpfLimits, equations: Equations, voltage: Complexes, end: int, k: int
) -> LimitExcess:
    """With S = own + t into the near end, dS = j t d(near - far angle) + (2 own + t) d ln Vnear + t d ln Vfar."""
    near, far = ZERO + limits.branch_from[k], ZERO + limits.branch_to[k]  # as signed integers
    if end == TO_END:
        near, far = far, near
    squared = voltage[near].real ** 2 + voltage[near].imag ** 2
    own = squared * limits.branch_y[k, 3 * end].conjugate()
    t = voltage[near] * (limits.branch_y[k, 1 + end] * voltage[far]).conjugate()
    basis = binding_basis(limits.weights[k, end], own + t, float(np.sqrt(squared)))
    counted = complex((own + t).real, 0.0 if basis == MW else (own + t).imag)
    size = np.sqrt(counted.real**2 + counted.imag**2)
    if size == 0:
        return LimitExcess(-limits.rating[k], near, 0j, far, 0j)
    scale = limits.weights[k, end, basis] / (np.sqrt(squared) if basis == CURRENT else 1.0)
    excess_change = counted.conjugate() * (scale / size)
    by_angle = -(excess_change * t).imag
    by_own_voltage = (excess_change * (2 * own + t)).real - (size * scale if basis == CURRENT else 0.0)
    # A reference bus's first unknown is its island's imbalance, not an angle.
    near_turns = equations.reference[equations.island[near]] != near
    far_turns = equations.reference[equations.island[far]] != far
    by_near, by_far = (
        complex(by_angle * near_turns, by_own_voltage),
        complex(-by_angle * far_turns, (excess_change * t).real),
    )
    return LimitExcess(size * scale - limits.rating[k], near, by_near, far, by_far)


@inner_kernel
def excess_change(measured: LimitExcess, move: Floats) -> float:
    """The change in an event's excess for a move of the unknowns."""
    near, far = measured.near, measured.far
    by_near = measured.by_near.real * move[near, 0] + measured.by_near.imag * move[near, 1]
    return by_near + measured.by_far.real * move[far, 0] + measured.by_far.imag * move[far, 1]


@inner_kernel
def relative_approach(limits: CpfLimits, kind: int, measured: LimitExcess, tangent: Floats) -> float:
    """How fast the path runs into a limit, over the least slope that counts. From 1 up, the limit can end it."""
    least = limits.least_flow_slope if kind <= TO_END else limits.least_voltage_slope
    return excess_change(measured, tangent) / max(0.0 if kind == REFERENCE_OUTPUT else least, 1e-9)


@kernel
def read_limit_excess(
    limits: CpfLimits, equations: Equations, state: SolverState, kind: int, index: int
) -> LimitExcess:
    """`limit_excess`, for Python."""
    return limit_excess(limits, equations, state, kind, index)
