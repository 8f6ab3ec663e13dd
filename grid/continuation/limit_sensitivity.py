"""A grid's limits as `CpfLimits`, and the derivatives of the excess over one of them."""

from collections.abc import Callable, Collection

import numpy as np

from ..arrays import Floats
from ..model.key_families import EMERGENCY_RATING, GEN_P_MAX, RATING
from ..model.ratings import CURRENT, MW
from ..powerflow.equations import Equations
from ..powerflow.sensitivity import Adjoint, Sensitivities, held_voltages
from ..powerflow.solution import PowerFlow
from ..powerflow.state import SolverState
from ..powerflow.zip_loads import COLLAPSED_LOAD_PU
from .limits import (
    LOW_VOLTAGE,
    REFERENCE_OUTPUT,
    SET_POINT,
    TO_END,
    CpfLimits,
    binding_basis,
    read_limit_excess,
)

_UNWATCHED = np.zeros(0)
_MOST_MW = 1e6


def cpf_limits(flow: PowerFlow, kinds: Collection[str], cutoff: float, emergency: bool) -> CpfLimits:
    """`kinds` may hold thermal, voltage, overvoltage, and reference for the output of the reference buses."""
    network, pattern, equations = flow.network, flow.pattern, flow.equations
    rating = vm_min = vm_max = most_imbalance = _UNWATCHED
    lowest, highest = network.buses.monitored_range(emergency)
    if "thermal" in kinds:
        rating = network.branches.monitored_rating(emergency)
        rating = np.where(equations.branch_live, rating / network.base_mva, np.inf)
    if "voltage" in kinds:
        vm_min = np.where(equations.island >= 0, lowest[pattern.order], -np.inf)
    elif len(loaded := equations.zip_loads.bus):
        vm_min = np.full(len(equations.island), -np.inf)
        vm_min[loaded[equations.island[loaded] >= 0]] = COLLAPSED_LOAD_PU
    if "overvoltage" in kinds:
        vm_max = np.where(equations.island >= 0, highest[pattern.order], np.inf)
    if "reference" in kinds:
        room = np.minimum(flow.equipment.gen_p_max, _MOST_MW / network.base_mva) - equations.gen_p
        most_imbalance = np.bincount(equations.gen_bus, room * equations.gen_live)[
            equations.reference
        ].astype(float)
    return CpfLimits(
        rating, vm_min, vm_max, most_imbalance, flow.equipment.branch_y, pattern.branch_from, pattern.branch_to,
        network.branches.weights(flow.settings.rating_basis, emergency), emergency,
        float(cutoff), cutoff / 10 * network.base_mva / 100,
    )  # fmt: skip


def excess_sensitivities(
    flow: PowerFlow,
    limits: CpfLimits,
    event: tuple[int, int],
    solved: tuple[Equations, SolverState, Floats],
    solve_transposed: Callable[[Floats], Floats],
) -> Sensitivities:
    """Of an event's excess in per unit, at a state of `flow`'s grid: its equations, itself and the units' pickup."""
    (kind, index), (equations, state, _) = event, solved
    measured = read_limit_excess(limits, equations, state, kind, index)
    gradient = np.zeros((len(state.voltage), 2))
    gradient[measured.far] = measured.by_far.real, measured.by_far.imag
    gradient[measured.near] += measured.by_near.real, measured.by_near.imag
    base_mva, reads, direct = flow.network.base_mva, {}, {}
    if kind <= TO_END:
        near, far = state.voltage[measured.near], state.voltage[measured.far]
        power = (
            near
            * (limits.branch_y[index, 3 * kind] * near + limits.branch_y[index, 1 + kind] * far).conjugate()
        )
        basis = binding_basis(limits.weights[index, kind], power, abs(near))
        weight, counted = limits.weights[index, kind, basis], power.real if basis == MW else power
        worth = complex(weight * counted / abs(counted)) if counted else 0j
        if basis == CURRENT:
            worth /= abs(near)
            held = held_voltages(equations, state)[measured.near]
            reads["by_set_point"] = measured.near, -weight * abs(power) / abs(near) ** 2 * held
        reads["by_end_power"] = index, kind, worth
        direct[RATING] = np.zeros(len(limits.rating))
        direct[RATING][index] = -1 / base_mva
        if limits.emergency:
            direct[EMERGENCY_RATING] = direct[RATING]
    elif kind == SET_POINT:
        reads["by_set_point"] = measured.near, -1.0
    elif kind == REFERENCE_OUTPUT:
        reads["by_output"] = 1.0 * (equations.gen_live & (equations.gen_bus == measured.near))
        direct[GEN_P_MAX] = -reads["by_output"] / base_mva
    return Sensitivities(flow, (Adjoint(flow, *solved, solve_transposed(gradient), **reads),), direct)


def loading_sensitivities(flow: PowerFlow, branch: int, emergency: bool = False) -> Sensitivities:
    """Of a branch's loading, a fraction of its rating A or of its emergency rating. All 0 if it has none."""
    limits = cpf_limits(flow, ("thermal",), 0.0, emergency)
    rating = float(limits.rating[branch])
    if rating == np.inf:
        return Sensitivities(flow, ())
    excess, end = max(
        (read_limit_excess(limits, flow.equations, flow.state, end, branch).excess, end) for end in (0, 1)
    )
    solved = flow.equations, flow.state, flow.work.pickup
    found = excess_sensitivities(flow, limits, (end, branch), solved, flow.jacobian.solve_transposed)
    # loading = 1 + excess / rating, so the rating also acts through the quotient.
    through_quotient = ((family, slope * excess / rating**2) for family, slope in found.direct.items())
    return found.times(1 / rating, through_quotient)


def voltage_sensitivities(flow: PowerFlow, bus: int) -> Sensitivities:
    """Of the voltage, in pu, at a bus that no unit holds at a set-point."""
    limits, event = cpf_limits(flow, ("voltage",), 0.0, False), (LOW_VOLTAGE, int(flow.pattern.position[bus]))
    solved = flow.equations, flow.state, flow.work.pickup
    return excess_sensitivities(flow, limits, event, solved, flow.jacobian.solve_transposed).times(-1)
