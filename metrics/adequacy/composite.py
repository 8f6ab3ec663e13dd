"""Generation and transmission together: the intact network, then each listed component out (section XI)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.dc import DcModel
from ...grid.supply.island import BranchOutages, Island, with_lines
from ..components import Component, components_of, without
from ..point import OperatingPoint
from .shedding import Effort, Shedding, shortage, together, with_line_limits
from .supply import Supply, share_reached, supply_of
from .transmission import Transmission, islands_of, transmission_of

_PROBE_WORK, _OUTAGE_WORK = 200_000, 2_000_000  # probes, and outages, times buses
_OUTAGE_PROBES = 32
_SLIGHT = 1e-3  # of the unserved energy: an outage's line that can add no more is passed over


class Composite(NamedTuple):
    shedding: Shedding
    component_mwh: dict[str, float]
    left_out: int  # the least likely components, where there are too many to enumerate


def composite_of(point: OperatingPoint) -> Composite:
    """Outages count to first order: each adds its chance times what it adds to the intact network's risk."""
    supply, transmission = point.shared(supply_of), point.shared(transmission_of)
    buses = len(point.network.buses)
    shortages = [shortage(island, transmission.areas) for island in transmission.islands]
    effort = Effort(min(max(_PROBE_WORK // buses, 64), 384), 1e-5 * sum(s.eue_mwh[0] for s in shortages))
    intact = total = _shedding(transmission.dc, transmission.islands, shortages, supply, transmission, effort)
    outages = listed_outages(point)
    most, component_mwh = max(_OUTAGE_WORK // buses // 10, 20), {}
    for component, chance, dc, islands in _outage_states(point, outages[:most]):
        own = shortages if dc is transmission.dc else [shortage(each, transmission.areas) for each in islands]
        effort = Effort(_OUTAGE_PROBES, _SLIGHT * total.eue_mwh[0] / chance)
        state = _shedding(dc, islands, own, supply, transmission, effort)
        if state.eue_mwh[0] > intact.eue_mwh[0] * (1 + 1e-9):
            component_mwh[component.name] = chance * float(state.eue_mwh[0] - intact.eue_mwh[0])
            lolp, eue_mwh, line_mwh, missed_mwh = (
                so_far + chance * (after - before)
                for so_far, after, before in zip(total, state, intact, strict=True)
            )
            total = Shedding(lolp.clip(0, 1), eue_mwh.clip(0), line_mwh.clip(0), missed_mwh)
    return Composite(total, component_mwh, max(len(outages) - most, 0))


def listed_outages(point: OperatingPoint) -> list[tuple[Component, float]]:
    """With its chance of being out, the likeliest first. A unit that the outage table has is not counted twice."""
    supply, lead_hours = point.shared(supply_of), point.settings.adequacy.lead_hours
    tabled = {(gen,) for gen in supply.gen[supply.fleet.outage_rate > 0].tolist()}
    listed = [
        each
        for each in components_of(point.network, point.settings.component, (), point.warn)
        if each.rate_per_year and (each.branches or each.buses or each.gens not in tabled)
    ]
    chance = np.array([each.unavailability for each in listed])
    if lead_hours:
        chance *= share_reached(chance, np.array([each.repair_hours for each in listed]), lead_hours)
    return sorted(zip(listed, chance.tolist(), strict=True), key=lambda outage: -outage[1])


def _outage_states(
    point: OperatingPoint, outages: list[tuple[Component, float]]
) -> Iterator[tuple[Component, float, DcModel, list[Island]]]:
    """Each with the model whose islands it has: the intact network's, unless it takes out or cuts off more."""
    if not outages:
        return
    intact = point.shared(transmission_of)
    opening = np.array(sorted({branch for component, _ in outages for branch in component.branches}), int)
    opened = BranchOutages(intact.islands, intact.dc, intact.lines, opening)
    for component, chance in outages:
        dc, simple = intact.dc, not (component.gens or component.buses)
        islands = opened.after(np.array(sorted(set(component.branches)))) if simple else None
        if islands is None:
            dc, islands = islands_of(without(point.network, [component]), point.shared(supply_of))
            islands = with_lines(islands, dc, intact.lines, intact.rating_mw)
        yield component, chance, dc, islands


def _shedding(
    dc: DcModel,
    islands: list[Island],
    shortages: list[Shedding],
    supply: Supply,
    transmission: Transmission,
    effort: Effort,
) -> Shedding:
    dead, areas = np.flatnonzero((dc.island < 0) & (supply.demand_mw > 0)), transmission.areas
    lost_mw = areas.totals(dead, supply.demand_mw[dead])
    parts = [Shedding((lost_mw > 0) * 1.0, lost_mw, np.zeros(len(transmission.lines)), 0.0)]
    parts += [with_line_limits(*pair, areas, effort) for pair in zip(islands, shortages, strict=True)]
    return together(parts)
