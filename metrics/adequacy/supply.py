"""What adequacy sees of an operating point: units with their chances of failing, and demand by bus."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...errors import UnknownElement
from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.names import Names
from ...grid.model.network import ISOLATED, UNSTATED_PMAX_MW, Network
from ...grid.supply.fleet import Fleet
from ..components import HOURS_A_YEAR, TYPICAL
from ..point import OperatingPoint
from .settings import Unit

_FAILURES_A_YEAR, _REPAIR_HOURS = TYPICAL["gen"]
_TYPICAL_RATE = _FAILURES_A_YEAR * _REPAIR_HOURS / (HOURS_A_YEAR + _FAILURES_A_YEAR * _REPAIR_HOURS)
_LARGEST_MACHINE_MW, _EQUIVALENT_PART_MW = 1800.0, 1000.0
_PLACEHOLDER_MW = 99999.0


@dataclass(frozen=True, eq=False)
class Supply:
    """The running units that have capacity, the smallest first."""

    gen: Ints  # rows of the network's generators; an equivalent's comes once for each of its parts
    fleet: Fleet  # at the lead time, if there is one
    long_run: Fleet
    demand_mw: Floats  # (buses,) load and what DC lines take; negative where they feed in
    assumed_rate: Flags  # (units,) whose chance of failing rests on a default
    assumed: tuple[str, ...]  # if any rate is assumed, the first sentence says so


def supply_of(point: OperatingPoint) -> Supply:
    network, records, lead_hours = point.network, point.settings.unit, point.settings.adequacy.hours_ahead
    gens = network.gens
    table, problems = _records_by_row(records, network.names)
    for problem in problems:
        point.warn(problem)
    unlimited = ~np.isfinite(gens.p_max_mw)
    capacity_mw = np.where(unlimited, gens.p_mw, gens.p_max_mw)
    running = np.flatnonzero(gens.on & (network.buses.kind[gens.bus] != ISOLATED) & (capacity_mw > 0))
    assumed = []
    typical = np.full(len(gens), not records)
    if not records and point.settings.adequacy.basis == "power_flow":
        typical = ~gens.intermittent
        parts = np.where(
            typical & (capacity_mw > _LARGEST_MACHINE_MW), np.ceil(capacity_mw / _EQUIVALENT_PART_MW), 1
        )
        if count := int((parts[running] > 1).sum()):
            assumed.append(
                f"units of over {_LARGEST_MACHINE_MW:,.0f} MW ({count}) are equivalents,"
                f" and fail in equal parts of up to {_EQUIVALENT_PART_MW:,.0f} MW"
            )
        capacity_mw, running = capacity_mw / parts, np.repeat(running, parts[running].astype(int))
    gen = running[np.argsort(capacity_mw[running], kind="stable")]
    outage_rate, derated_mw, derated_rate, repair_hours = table[:, gen].copy()
    assumed_rate = typical[gen]
    outage_rate[assumed_rate] = _TYPICAL_RATE
    fleet = long_run = Fleet(
        capacity_mw[gen], outage_rate, np.minimum(derated_mw, capacity_mw[gen]), derated_rate
    )
    if not records:
        often = (
            f"fails {_FAILURES_A_YEAR:g} times a year"
            if lead_hours
            else f"is out {_TYPICAL_RATE:.1%} of the time"
        )
        assumed.insert(0, f"there are no unit records: each unit {often}")
    if count := int((unlimited & gens.on).sum()):
        assumed.append(f"units with no finite Pmax ({count}) count at their scheduled output")
    if count := int((capacity_mw[gen] == UNSTATED_PMAX_MW).sum()):
        assumed.append(
            f"a Pmax of 9999 MW ({count}) is taken as real, though it usually means none was given"
        )
    if lead_hours:
        unavailable = outage_rate + derated_rate
        assumed_rate = np.isnan(repair_hours) & (unavailable > 0)
        if records and (count := int(assumed_rate.sum())):
            assumed.insert(0, f"units with no repair_hours ({count}) take {_REPAIR_HOURS:g} hours to repair")
        reached = share_reached(unavailable, np.nan_to_num(repair_hours, nan=_REPAIR_HOURS), lead_hours)
        fleet = long_run._replace(outage_rate=outage_rate * reached, derated_rate=derated_rate * reached)
    return Supply(gen, fleet, long_run, bus_demand_mw(network), assumed_rate, tuple(assumed))


def has_no_pmax(p_max_mw: Floats) -> Flags:
    """Whether each Pmax is infinite, or a placeholder such as 9999."""
    return np.isin(np.floor(p_max_mw), (UNSTATED_PMAX_MW, 10_000)) | (p_max_mw >= _PLACEHOLDER_MW)


def share_reached(unavailability: Floats, repair_hours: Floats, lead_hours: float) -> Floats:
    """How much of its long-run unavailability something that is sound now has after the lead time.

    That is 1 - exp(-(failure rate + repair rate) x lead time), of the two-state Markov chain.
    """
    return -np.expm1(-lead_hours / (repair_hours * np.maximum(1 - unavailability, 1e-12)))


@lru_cache(maxsize=4)
def _records_by_row(records: tuple[Unit, ...], names: Names) -> tuple[Floats, list[str]]:
    """(4, gens): outage rate, derated MW, derated rate, and repair hours or not a number."""
    table, problems = np.zeros((4, len(names.gen.keys))), []
    table[3] = np.nan
    for unit in records:
        try:
            row = names.gen.row(str(unit.gen))
        except UnknownElement as error:
            problems.append(f"the record of unit {unit.gen} is left out: {error}")
        else:
            table[:, row] = unit.outage_rate, unit.derated_mw, unit.derated_rate, unit.repair_hours or np.nan
    return table, problems


def bus_demand_mw(network: Network) -> Floats:
    dc, demand_mw = network.dclines, network.buses.load_mw.astype(float)
    connected = network.buses.kind != ISOLATED
    on = dc.on & connected[dc.from_bus] & connected[dc.to_bus]
    arriving_mw = dc.p_mw - dc.fixed_loss_mw - dc.loss_share * np.abs(dc.p_mw)
    np.add.at(demand_mw, dc.from_bus[on], dc.p_mw[on])
    np.add.at(demand_mw, dc.to_bus[on], -arriving_mw[on])
    return demand_mw
