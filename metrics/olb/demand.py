"""Raising demand in any direction until the grid meets a limit, by continuation power flow (CPF)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...grid.arrays import Flags, Floats, Ints
from ...grid.continuation.cpf import Continuation, CpfResult
from ...grid.continuation.policy import Policy
from ...grid.model.key_families import LOAD_P, LOAD_Q
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.solution import PowerFlow
from ..limit import Limit, limit_reached
from .equipment import EquipmentLimits, set_aside
from .settings import OlbSettings


class DemandSpace:
    """The demands that may vary on one solved grid. A direction is MW by bus; Mvar follow as `reactive` says."""

    def __init__(self, flow: PowerFlow, settings: OlbSettings, buses: Ints, emergency: bool = False) -> None:
        self.flow, self.settings, self.listed = flow, settings, buses
        loads = flow.network.buses
        self.island = flow.island
        self.varies: Flags = np.zeros(len(loads), np.bool_)
        self.varies[buses] = self.island[buses] >= 0
        self.demand_mw = float(loads.load_mw @ self.varies)
        self._islands = flow.islands
        self.equipment = EquipmentLimits(flow, emergency)
        self.broken = self.equipment.broken(settings.limits)
        # With no cutoff every limit counts, even a broken one that more demand would relieve. No path then leaves
        # the operating point, and the worst of those limits gives the sensitivities.
        self.outside = bool(self.broken) and settings.cutoff == 0
        if self.outside:
            flow = set_aside(flow, self.equipment.flags(self.broken[1:]))
        self.hands_over = settings.policy == "proportional" and "generation" in settings.limits
        name = "proportional_to_pmax" if self.hands_over else settings.policy
        policy = Policy(flow, name, flow.gen_island, self._islands)
        self._continuation = Continuation(policy, settings.limits, settings.cutoff, emergency)

    @property
    def total_mw(self) -> float:
        """All the demand that is served, at any bus."""
        return float(self.flow.network.buses.load_mw @ self.flow.energised)

    @cached_property
    def per_mw(self) -> Floats:
        """1 / P where a bus's Q follows its P, else 0."""
        load_mw = self.flow.network.buses.load_mw
        follows = (load_mw != 0) & (self.settings.reactive == "proportional")
        return np.divide(1, load_mw, out=np.zeros(len(load_mw)), where=follows)

    @cached_property
    def mvar_per_mw(self) -> Floats:
        return self.flow.network.buses.load_mvar * self.per_mw

    def rise(self, stop_mw: float = np.inf, after: "BoundaryPath | None" = None) -> "BoundaryPath | None":
        """The path to the boundary in the study's own direction. None if that direction adds no MW."""
        if self.settings.direction == "equal":
            return self.toward(self.varies.astype(float), stop_mw, after) if self.varies.any() else None
        loads = self.flow.network.buses
        mvar = loads.load_mvar * self.varies * (self.settings.reactive == "proportional")
        return (
            self._trace(loads.load_mw * self.varies, mvar, True, stop_mw, after)
            if self.demand_mw > 0
            else None
        )

    def toward(
        self, mw: Floats, stop_mw: float = np.inf, after: "BoundaryPath | None" = None
    ) -> "BoundaryPath":
        """The path in this direction. It ends early once the sizes of the demand changes add up to `stop_mw`."""
        return self._trace(mw, mw * self.mvar_per_mw, False, stop_mw, after)

    def _trace(
        self, mw: Floats, mvar: Floats, scaling: bool, stop_mw: float, after: "BoundaryPath | None"
    ) -> "BoundaryPath":
        size = float(np.abs(mw).sum())
        mw, mvar = mw / size, mvar / size
        need = np.bincount(self.island + 1, mw, self._islands + 1)[1:].astype(float)
        stop = 0.0 if self.outside else stop_mw / self.flow.network.base_mva
        cpf = self._continuation.trace(-(mw + 1j * mvar), need, stop, after.cpf if after else None)
        return BoundaryPath(self, cpf, mw, 1 / size if scaling else 0.0)


@dataclass(frozen=True, eq=False)
class BoundaryPath:
    """A straight path in demand space from the operating point to the boundary, as traced by CPF."""

    space: DemandSpace
    cpf: CpfResult
    direction: Floats  # (buses,) with magnitudes that add up to 1
    per_load: float  # 1 / total demand if the direction is in proportion to the loads, else 0

    @property
    def scale_mw(self) -> float:
        """The change in demand is this many times `direction`."""
        return self.cpf.distance_mw

    @property
    def limit(self) -> Limit:
        space = self.space
        return space.equipment.record(space.broken[0]).limit if space.outside else limit_reached(self.cpf)

    @property
    def outside(self) -> bool:
        """Whether a broken limit leaves no margin."""
        return self.scale_mw == 0 and bool(self.space.broken)

    @property
    def margin_mw(self) -> float:
        return self.scale_mw * float(self.direction.sum())

    @cached_property
    def length_mw(self) -> float:
        return self.scale_mw * float(np.sqrt(self.direction @ self.direction))

    @cached_property
    def boundary_normal(self) -> Floats:
        """(buses,) the boundary's normal: the distance lost for one more pu of each demand, under the policy."""
        normal = self.cpf.normal
        return (self._distance_lost_by_p + normal.imag * self.space.mvar_per_mw) * self.space.varies

    @cached_property
    def margin_sensitivities(self) -> Sensitivities:
        factor_by_load = np.where(self.space.varies, self.cpf.distance * self.per_load, 0.0)
        return self._scaled_sensitivities(float(self.direction.sum()), factor_by_load)

    @cached_property
    def length_sensitivities(self) -> Sensitivities:
        norm = float(np.sqrt(self.direction @ self.direction))
        return self._scaled_sensitivities(norm, self.cpf.distance * self.per_load * self.direction / norm)

    def _scaled_sensitivities(self, factor: float, factor_by_load: Floats) -> Sensitivities:
        """The sensitivities of `factor` x `scale_mw`. `factor_by_load` is the factor's derivative x the distance."""
        base_mva = self.cpf.flow.network.base_mva
        return self._distance_sensitivities.times(base_mva * factor, [(LOAD_P, base_mva * factor_by_load)])

    @cached_property
    def _distance_lost_by_p(self) -> Floats:
        return self.cpf.normal.real - np.append(self.cpf.by_need, 0.0)[self.space.island]

    @cached_property
    def _distance_sensitivities(self) -> Sensitivities:
        """A load also changes the direction: through its size if all rise in proportion, else its power factor."""
        space, cpf = self.space, self.cpf
        by_mvar = -cpf.distance * cpf.normal.imag
        if self.per_load:
            by_p = -cpf.distance * self._distance_lost_by_p * self.per_load * space.varies
            by_q = by_mvar * self.per_load * space.varies * (space.settings.reactive == "proportional")
        else:
            by_q = by_mvar * self.direction * space.per_mw
            by_p = -by_q * space.mvar_per_mw
        return cpf.sensitivities.times(1.0, [(LOAD_P, by_p), (LOAD_Q, by_q)])
