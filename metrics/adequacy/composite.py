"""Generation and transmission together: the intact network, then each listed component out (section XI)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...grid.model.network import Network
from ...grid.powerflow.dc import DcModel
from ...grid.supply.island import BranchOutages, Island, with_lines
from ...grid.supply.line_flows import Exposure, exposure
from ..components import Component, components_of, without
from ..point import OperatingPoint
from .shedding import Accuracy, Shedding, combine_islands, generation_shortage, with_line_limits
from .supply import Supply, share_reached, supply_of
from .transmission import Transmission, dc_model, islands_on, transmission_of

_PROBE_WORK, _CELL_WORK, _OUTAGE_WORK = 200_000, 25_000, 200_000  # each count times the number of buses
_OUTAGE_PROBES, _OUTAGE_CELLS = 32, 32
_NEGLIGIBLE_SHARE = 1e-3  # of the unserved energy: an outage that cannot add this much is passed over
_NOTICEABLE_FLOW_SHARE = (
    0.03  # of a rating: an outage that cannot move a flow by more leaves that line as it was
)


class CompositeAdequacy(NamedTuple):
    shedding: Shedding
    component_mwh: dict[str, float]
    left_out: int  # the least likely components, where there are too many to enumerate


class _NetworkState(NamedTuple):
    """A state of the network, screened but not yet solved."""

    dc: DcModel  # that has its islands: the intact network's, if only the flows differ
    islands: list[Island]
    shortages: list[Shedding]
    exposures: list[Exposure]


def composite_adequacy(point: OperatingPoint) -> CompositeAdequacy:
    return composite_risk(point, point.shared(supply_of), point.shared(transmission_of))


def composite_risk(point: OperatingPoint, supply: Supply, grid: Transmission) -> CompositeAdequacy:
    """Outages count to first order: each adds its chance times what it adds to the intact network's risk."""
    buses = len(point.network.buses)
    shortages = [generation_shortage(island, grid.areas) for island in grid.islands]
    whole = _NetworkState(grid.dc, grid.islands, shortages, grid.exposures)
    probes, cells = min(max(_PROBE_WORK // buses, 64), 384), min(max(_CELL_WORK // buses, 128), 1024)
    accuracy = Accuracy(probes, cells, 1e-5 * sum(short.eue_mwh[0] for short in shortages))
    intact = total = _shedding(supply, grid, whole, accuracy)
    outages, most, component_mwh = component_outages(point), max(_OUTAGE_WORK // buses, 20), {}
    for component, chance, dc, islands in _outage_islands(point.network, supply, grid, outages[:most]):
        accuracy = Accuracy(_OUTAGE_PROBES, _OUTAGE_CELLS, _NEGLIGIBLE_SHARE * total.eue_mwh[0] / chance)
        if dc is grid.dc and _more_exposed_mw(islands, whole, accuracy) <= 3 * accuracy.least_mwh:
            continue
        own = shortages if dc is grid.dc else [generation_shortage(island, grid.areas) for island in islands]
        state = _NetworkState(dc, islands, own, [exposure(island, accuracy.least_mwh) for island in islands])
        after = _shedding(supply, grid, state, accuracy)
        if after.eue_mwh[0] > intact.eue_mwh[0] * (1 + 1e-9):
            component_mwh[component.name] = chance * float(after.eue_mwh[0] - intact.eue_mwh[0])
            total = total.with_outage(chance, after, intact)
    return CompositeAdequacy(total, component_mwh, max(len(outages) - most, 0))


def component_outages(point: OperatingPoint) -> list[tuple[Component, float]]:
    """Each listed component with its probability of being out, the likeliest first.

    A unit that is in the capacity outage table already is left out.
    """
    supply, lead_hours = point.shared(supply_of), point.settings.adequacy.hours_ahead
    tabled = {(gen,) for gen in supply.gen[supply.long_run.outage_rate > 0].tolist()}
    listed = [
        each
        for each in components_of(point.network, point.settings.component, (), (), point.warn)
        if each.rate_per_year and (each.branches or each.buses or each.gens not in tabled)
    ]
    chance = np.array([each.unavailability for each in listed])
    if lead_hours:
        chance *= share_reached(chance, np.array([each.repair_hours for each in listed]), lead_hours)
    return sorted(zip(listed, chance.tolist(), strict=True), key=lambda outage: -outage[1])


def _outage_islands(
    network: Network, supply: Supply, grid: Transmission, outages: list[tuple[Component, float]]
) -> Iterator[tuple[Component, float, DcModel, list[Island]]]:
    """The islands after each outage. Outages that cut something off tend to add most risk, so they come first."""
    if not outages:
        return
    opening = np.array(sorted({branch for component, _ in outages for branch in component.branches}), int)
    opened = BranchOutages(grid.islands, grid.dc, grid.lines, opening)
    rerouting = []
    for component, chance in outages:
        branches = np.array(sorted(set(component.branches)), int)
        if component.gens or component.buses or opened.split(branches):
            remaining = without(network, [component])
            dc = dc_model(remaining)
            islands = islands_on(dc, remaining, supply)
            yield component, chance, dc, with_lines(islands, dc, grid.lines, grid.rating_mw)
        else:
            rerouting.append((component, chance, branches))
    for component, chance, branches in rerouting:
        yield component, chance, grid.dc, opened.after(branches)


def _more_exposed_mw(islands: list[Island], intact: _NetworkState, accuracy: Accuracy) -> float:
    """A generous estimate of the shedding that new flows add, on the lines whose flows they can move much."""
    more_mw = 0.0
    for after, before, exposed in zip(islands, intact.islands, intact.exposures, strict=True):
        units = len(after.fleet.capacity_mw)
        moved_mw = np.abs(after.factors[:, :units] - before.factors[:, :units]) @ after.fleet.capacity_mw
        moved = (
            moved_mw + np.abs(after.offset_mw - before.offset_mw) > _NOTICEABLE_FLOW_SHARE * after.limit_mw
        )
        some = after._replace(
            factors=after.factors[moved], offset_mw=after.offset_mw[moved], limit_mw=after.limit_mw[moved]
        )
        more_mw += np.maximum(exposure(some, accuracy.least_mwh).shed_mw - exposed.shed_mw[moved], 0).sum()
    return float(more_mw)


def _shedding(supply: Supply, grid: Transmission, state: _NetworkState, accuracy: Accuracy) -> Shedding:
    demand_mw = supply.demand_mw
    dead = np.flatnonzero((state.dc.island < 0) & (demand_mw > 0))
    lost_mw = grid.areas.totals(dead, demand_mw[dead])
    parts = [Shedding(np.sign(lost_mw), lost_mw, np.zeros(len(grid.lines)), 0.0)]
    for island, exposed, short in zip(state.islands, state.exposures, state.shortages, strict=True):
        parts.append(with_line_limits(island, exposed, short, grid.areas, accuracy))
    return combine_islands(parts)
