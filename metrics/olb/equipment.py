"""The ratings and voltage limits of a solved grid: which are broken or near, and the grid with some set aside."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats
from ...grid.continuation.limit_sensitivity import loading_sensitivities, voltage_sensitivities
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.solution import PowerFlow
from .result import BrokenLimit
from .settings import EQUIPMENT_KINDS, EquipmentKind

_ROUNDING = 1e-6
REAL_MOVE = 0.01  # of a rating, or in pu

LimitFlags = Mapping[EquipmentKind, Flags]  # by branch or by bus


class LimitRow(NamedTuple):
    kind: EquipmentKind
    row: int  # of the branch or bus
    excess: float


class EquipmentLimits:
    """How far each monitored limit is exceeded: as a fraction of its rating, or in pu. Below 0 where it holds."""

    def __init__(self, flow: PowerFlow, emergency: bool) -> None:
        self.flow, self._emergency = flow, emergency
        network, vm = flow.network, np.where(flow.energised, np.abs(flow.voltage), np.nan)
        lowest, highest = network.buses.monitored_range(emergency)
        loading = flow.branch_duty(emergency) / network.branches.monitored_rating(emergency)
        self._values = {"thermal": loading, "voltage": vm, "overvoltage": vm}
        self._bounds = {"thermal": np.ones(len(loading)), "voltage": lowest, "overvoltage": highest}
        self.excess: dict[EquipmentKind, Floats] = {
            "thermal": loading - 1,
            "voltage": lowest - vm,
            "overvoltage": vm - highest,
        }

    def broken(self, kinds: Collection[str] = EQUIPMENT_KINDS) -> list[LimitRow]:
        """The worst first."""
        found = [
            LimitRow(kind, row, float(excess[row]))
            for kind, excess in self.excess.items()
            if kind in kinds
            for row in np.flatnonzero(excess > _ROUNDING).tolist()
        ]
        return sorted(found, key=lambda limit: -round(limit.excess, 9))

    def tightest(self, kind: EquipmentKind, count: int) -> list[LimitRow]:
        """Of the limits that hold, those with the fewest MVA or pu to spare."""
        excess, spare = self.excess[kind], -self.excess[kind]
        if kind == "thermal":
            spare = spare * self.flow.network.branches.monitored_rating(self._emergency)
        rows = np.flatnonzero((spare > 0) & (spare < np.inf))
        return [
            LimitRow(kind, row, float(excess[row])) for row in rows[np.argsort(spare[rows])[:count]].tolist()
        ]

    def sensitivities(self, limit: LimitRow) -> Sensitivities:
        """Of its excess."""
        if limit.kind == "thermal":
            return loading_sensitivities(self.flow, limit.row, self._emergency)
        return voltage_sensitivities(self.flow, limit.row).times(-1 if limit.kind == "voltage" else 1)

    def reached(self, kinds: Collection[str]) -> LimitFlags:
        """Broken, or all but. Where many voltages are too low, some other is always just about to be."""
        return {kind: excess > -REAL_MOVE for kind, excess in self.excess.items() if kind in kinds}

    def flags(self, limits: Collection[LimitRow]) -> LimitFlags:
        return {
            kind: np.isin(np.arange(len(excess)), [each.row for each in limits if each.kind == kind])
            for kind, excess in self.excess.items()
        }

    def record(self, limit: LimitRow) -> BrokenLimit:
        kind, row, names = limit.kind, limit.row, self.flow.network.names
        element = f"branch.{names.branch.keys[row]}" if kind == "thermal" else f"bus.{names.bus.keys[row]}"
        return BrokenLimit(kind, element, float(self._values[kind][row]), float(self._bounds[kind][row]))


def count_of(limits: LimitFlags) -> int:
    return sum(int(flags.sum()) for flags in limits.values())


def set_aside(flow: PowerFlow, limits: LimitFlags) -> PowerFlow:
    """The same solution, with the branches and buses of these limits no longer monitored."""
    buses, branches = flow.network.buses, flow.network.branches
    for kind, flags in limits.items():
        if kind == "thermal":
            branches = replace(branches, monitored=branches.monitored & ~flags)
        else:
            buses = replace(buses, monitored=buses.monitored & ~flags)
    return replace(flow, network=replace(flow.network, buses=buses, branches=branches))
