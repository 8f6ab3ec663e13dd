"""A quantity's derivatives by every continuous key, from one transposed solve at each state that it depends on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import kernel
from ..model.key_families import CONTINUOUS, GEN_P, GEN_P_MAX, LOAD_P, LOAD_Q, Family
from ..model.keys import Key, read_column
from .distributed_slack import participating, range_ends
from .equations import Equations
from .hvdc import LOSS_SHARE, link_flows
from .solution import Dispatch, PowerFlow
from .state import SolverState
from .zip_loads import load_factors


@dataclass(frozen=True, eq=False)
class Adjoint:
    """A quantity linearised at one solved state of `flow`'s grid. Per unit, buses in solver order.

    `by_injection` carries everything that acts through the power flow. The rest is what the quantity
    reads directly.
    """

    flow: PowerFlow
    equations: Equations
    state: SolverState
    pickup: Floats
    by_injection: Floats  # (n, 2)
    by_output: Floats | float = 0.0  # (gens,)
    by_end_power: tuple[int, int, complex] = (0, 0, 0j)  # a branch, its end, and d/dP + j d/dQ there
    by_set_point: tuple[int, float] = (0, 0.0)  # a bus

    @cached_property
    def _range_ends(self) -> Ints:
        return range_ends(self.equations, self.pickup)

    @cached_property
    def _by_unit(self) -> Floats:
        return (self.by_injection[self.equations.gen_bus, 0] + self.by_output) * self.equations.gen_live

    @cached_property
    def by_schedule(self) -> Floats:
        """(gens,) by each unit's scheduled output."""
        if not self.equations.distributed_slack:
            return self._by_unit
        return self._by_unit * (self._range_ends == 0)

    def by(self, family: Family) -> Floats:
        """By each key of a family, in the network's order and for one MW, Mvar or pu."""
        network, position = self.flow.network, self.flow.pattern.position
        match family:
            case ("load", quantity):
                by_load = self.by_injection * load_factors(self.equations.zip_loads, self.state.voltage)[0]
                return by_load[position, "pq".index(quantity)] / -network.base_mva
            case ("gen", "p"):
                return self.by_schedule / network.base_mva
            case ("gen", "pmax"):
                full, idle, capacity = self._range_ends > 0, self._range_ends < 0, self.equations.gen_capacity
                part = np.divide(
                    self.pickup, capacity, out=np.zeros(len(capacity)), where=(capacity > 0) & ~idle
                )
                return self._by_unit * np.where(full, 1.0, part) / network.base_mva
            case ("gen", "v"):
                return self._by_set_points()
            case ("shunt", "q"):
                return (self.by_injection[:, 1] * np.abs(self.state.voltage) ** 2)[
                    position
                ] / network.base_mva
            case ("branch", "x" | "tap" | "shift" as quantity):
                return self._by_branches[("x", "tap", "shift").index(quantity)]
            case ("dcline", "p"):
                return self._by_dc_set_points() / network.base_mva
            case ("branch", "rating" | "emergency_rating"):
                return np.zeros(len(network.branches))  # a rating moves no flow
        raise _no_derivative(family)

    @cached_property
    def _by_branches(self) -> tuple[Floats, Floats, Floats, Floats]:
        flow, branches = self.flow, self.flow.network.branches
        return _branch_terms(
            flow.pattern.branch_from, flow.pattern.branch_to, flow.equipment.branch_y, branches.from_shunt,
            branches.r, branches.x, branches.tap, self.equations.branch_live,
            self.state.voltage, self.by_injection, *self.by_end_power,
        )  # fmt: skip

    def _by_dc_set_points(self) -> Floats:
        links, by_set_point = self.equations.dc_links, np.zeros(len(self.flow.network.dclines))
        sent, _, follows = link_flows(links, self.equations.island, self.state.voltage).T
        at_from, at_to = self.by_injection[links.bus.T, 0]
        by_set_point[links.row] = (
            at_to * (1 - links.figures[:, LOSS_SHARE] * np.sign(sent)) - at_from
        ) * follows
        return by_set_point

    def _by_set_points(self) -> Floats:
        equations, vm = self.equations, np.abs(self.state.voltage)
        shunt, (by_p, by_q), loads = self.flow.equipment.shunt, self.by_injection.T, equations.zip_loads
        by_log = self._by_branches[3] - 2 * vm * vm * (by_p * shunt.real - by_q * shunt.imag)
        slopes = (self.by_injection * load_factors(loads, self.state.voltage)[1])[loads.bus]
        by_log[loads.bus] -= slopes[:, 0] * loads.load.real + slopes[:, 1] * loads.load.imag
        by_bus = np.divide(by_log, vm, out=np.zeros(len(vm)), where=held_voltages(equations, self.state))
        by_bus[self.by_set_point[0]] += self.by_set_point[1]
        # Any running unit's key moves the set-point of all that regulate the same bus.
        return by_bus[equations.control.regulated[equations.gen_bus]] * self.flow.gen_regulating


def held_voltages(equations: Equations, state: SolverState) -> Flags:
    """(n,) the buses that are at a set-point."""
    control, held = equations.control, np.zeros(len(state.voltage), np.bool_)
    held[control.regulated[(control.v_set > 0) & (state.at_limit == 0)]] = True
    return held


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """`s["gen", "p"]` is an array over a family of CONTINUOUS, in the network's order; `s.to(key)` is one key's.

    Each is worked out when it is first asked for.
    """

    flow: PowerFlow
    adjoints: tuple[Adjoint, ...]
    direct: dict[Family, Floats] = field(default_factory=dict)  # added as they are
    scale: float = 1.0  # of the adjoints
    _known: dict[Family, Floats] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, family: Family) -> Floats:
        if family not in self._known:
            if family not in CONTINUOUS:
                raise _no_derivative(family)
            total = self._at_fixed_schedule(family)
            if through := self._through_dispatch:
                total = through[family] + (0.0 if family == GEN_P else total)
            self._known[family] = total
        return self._known[family]

    def _at_fixed_schedule(self, family: Family) -> Floats:
        total = np.zeros(len(read_column(self.flow.network, family)))
        for adjoint in self.adjoints:
            total += adjoint.by(family)
        return total * self.scale + self.direct.get(family, 0.0)

    @cached_property
    def _through_dispatch(self) -> "Sensitivities | None":
        """Under the balance rule "auto" the schedule is the intact grid's outputs, which every key can move."""
        dispatch = self.flow.dispatch
        return dispatch and _outputs_sensitivities(dispatch, self._at_fixed_schedule(GEN_P))

    def to(self, key: Key) -> float:
        """Also for `system.scale`, `system.load` and an area's load."""
        if key.kind not in ("system", "area"):
            return key.sign * float(self[key.family][key.row])
        network = (self.flow.dispatch.shared if self.flow.dispatch else self.flow).network
        rows = network.area_buses(key.element) if key.kind == "area" else slice(None)
        load_mw = network.buses.load_mw[rows]
        by_factor = float(self[LOAD_P][rows] @ load_mw + self[LOAD_Q][rows] @ network.buses.load_mvar[rows])
        if key.quantity == "scale":
            return by_factor + float(self[GEN_P] @ network.gens.p_mw)
        return by_factor / float(load_mw.sum()) if load_mw.sum() else 0.0

    def times(self, factor: float, plus: Iterable[tuple[Family, Floats]] = ()) -> "Sensitivities":
        """Those of a multiple of the quantity, with more direct terms."""
        direct = {family: values * factor for family, values in self.direct.items()}
        for family, values in plus:
            direct[family] = direct.get(family, 0.0) + values
        return Sensitivities(self.flow, self.adjoints, direct, self.scale * factor)


def _no_derivative(family: Family) -> LookupError:
    return LookupError(f"there is no derivative by the keys {family[0]}.*.{family[1]}")


def outputs_adjoint(flow: PowerFlow, by_output: Floats) -> Adjoint:
    """Of the sum of `by_output` times each unit's output, which the slack ties to everything else."""
    equations, pickup, island = flow.equations, flow.work.pickup, flow.gen_island
    sharing = participating(equations, pickup, flow.state.imbalance[island])
    gradient = np.zeros((len(equations.island), 2))
    for k, bus in enumerate(equations.reference):
        weight = sharing * (island == k)
        first = flow.reference_units[k]
        gradient[bus, 0] = by_output @ weight / weight.sum() if weight.any() else by_output[first]
    by_injection = flow.jacobian.solve_transposed(gradient)
    return Adjoint(flow, equations, flow.state, pickup, by_injection, by_output)


def _outputs_sensitivities(dispatch: Dispatch, by_output_mw: Floats) -> Sensitivities:
    """Of the sum of `by_output_mw` times each unit's output under the balance rule "auto".

    The reference units move together, each by the same fraction `used` of its room. So a unit's own schedule counts
    for `1 - used`, and the limit that it is moving toward for `used`.
    """
    flow, worth = dispatch.shared, by_output_mw.copy()
    for island in np.flatnonzero(dispatch.has_room).tolist():
        room = dispatch.room * (flow.gen_island == island)
        if room.any():
            worth[flow.reference_units[island]] = by_output_mw @ room / room.sum()
    adjoint = outputs_adjoint(flow, worth * flow.network.base_mva)
    by_schedule = adjoint.by(GEN_P) + by_output_mw - worth
    by_limit = by_schedule * dispatch.used
    direct = {GEN_P: by_output_mw - worth - by_limit, GEN_P_MAX: by_limit * (dispatch.room > 0)}
    return Sensitivities(flow, (adjoint,), direct)


@kernel
def _branch_terms(
    from_bus: Ints, to_bus: Ints, y: Complexes, from_shunt: Complexes,
    r: Floats, x: Floats, tap: Floats, live: Flags,
    voltage: Complexes, by_injection: Floats, branch: int, end: int, by_end_power: complex,
) -> tuple[Floats, Floats, Floats, Floats]:  # fmt: skip
    """The derivatives by (branches,) x, tap and degrees of shift, and by (n,) ln V with the other unknowns still.

    Power into a branch is an injection lost at that bus. At each end it is own + t, with own = |V|^2 conj(y_own)
    and t = V conj(y_across V_other); the series admittance changes by -j y_series^2 dx.
    """
    by_x, by_tap, by_shift = np.zeros(len(y)), np.zeros(len(y)), np.zeros(len(y))
    by_log_voltage = np.zeros(len(voltage))
    for k in range(len(y)):
        if not live[k]:
            continue
        series = complex(r[k], -x[k]) * (1 / (r[k] * r[k] + x[k] * x[k]))
        for side in range(2):
            near, far = (from_bus[k], to_bus[k]) if side == 0 else (to_bus[k], from_bus[k])
            worth = complex(-by_injection[near, 0], by_injection[near, 1])
            if k == branch and side == end:
                worth += by_end_power.conjugate()
            squared = voltage[near].real ** 2 + voltage[near].imag ** 2
            own = squared * y[k, 3 * side].conjugate()
            t = voltage[near] * (y[k, 1 + side] * voltage[far]).conjugate()
            own_series = squared * series.conjugate() * (1 / (tap[k] * tap[k]) if side == 0 else 1.0)
            by_x[k] += (worth * (own_series + t) * 1j * series.conjugate()).real
            behind_tap = own - squared * from_shunt[k].conjugate() if side == 0 else 0j
            by_tap[k] -= (worth * (2 * behind_tap + t)).real / tap[k]
            by_shift[k] += (worth * t).imag * (1 - 2 * side) * (np.pi / 180)
            by_log_voltage[near] += (worth * (2 * own + t)).real
            by_log_voltage[far] += (worth * t).real
    return by_x, by_tap, by_shift, by_log_voltage
