"""The limits that outages and margins are held to, and where they are monitored, as a study's `[contingencies]` says."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import UnknownElement, at
from ...grid.arrays import Flags
from ...grid.model.network import Network
from ...metrics.contingencies.settings import ContingencySettings
from ..lists.elements import CaseElements

Warn = Callable[[str], None]


def with_outage_limits(case: Network, settings: ContingencySettings, warn: Warn) -> Network:
    """The case with the study's emergency limits wherever it has none of its own."""
    buses, branches = case.buses, case.branches
    if factor := settings.emergency_rating_factor:
        lacking = (branches.emergency_mva == 0) & (branches.rating_mva > 0)
        if not lacking.any():
            warn("emergency_rating_factor is not used: no branch has a rating A and no emergency rating")
        emergency_mva = np.where(lacking, factor * branches.rating_mva, branches.emergency_mva)
        branches = replace(branches, emergency_mva=emergency_mva)
    if settings.emergency_voltage:
        low, high = settings.emergency_voltage
        lacks_low, lacks_high = buses.emergency_vm_min == 0, buses.emergency_vm_max == 0
        if not (lacks_low | lacks_high).any():
            warn("emergency_voltage is not used: every bus has emergency limits in the case")
        buses = replace(
            buses,
            emergency_vm_min=np.where(lacks_low, np.minimum(low, buses.vm_min), buses.emergency_vm_min),
            emergency_vm_max=np.where(lacks_high, np.maximum(high, buses.vm_max), buses.emergency_vm_max),
        )
    if settings.voltage_drop:
        lacking = np.isinf(buses.most_drop_pu) & CaseElements(case).takes_voltage_limits
        buses = replace(buses, most_drop_pu=np.where(lacking, settings.voltage_drop, buses.most_drop_pu))
    return replace(case, buses=buses, branches=branches)


def with_monitored_region(case: Network, settings: ContingencySettings, missing: Warn | None) -> Network:
    """Only the buses of `monitor_areas` and `monitor_kv`, and the branches with an end at one, stay monitored.

    An area that the case lacks is an error, unless `missing` is there to hear of it.
    """
    if not (settings.monitor_areas or settings.monitor_kv):
        return case
    buses, branches = case.buses, case.branches
    inside = _in_areas(case, settings.monitor_areas, missing)
    if settings.monitor_kv:
        low, high = settings.monitor_kv
        inside &= (buses.base_kv == 0) | ((buses.base_kv >= low) & (buses.base_kv <= high))
    touching = inside[branches.from_bus] | inside[branches.to_bus]
    return replace(
        case,
        buses=replace(buses, monitored=buses.monitored & inside),
        branches=replace(branches, monitored=branches.monitored & touching),
    )


def _in_areas(case: Network, areas: tuple[int | str, ...], missing: Warn | None) -> Flags:
    inside = np.full(len(case.buses), not areas)
    for area in areas:
        try:
            with at("contingencies.monitor_areas"):
                inside[case.area_buses(str(area))] = True
        except UnknownElement as error:
            if missing is None:
                raise
            missing(str(error))
    return inside
