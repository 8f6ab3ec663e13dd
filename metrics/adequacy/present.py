"""The grid as the power flow has it, written as a network that the DC model can take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags, Floats
from ...grid.model.network import ISOLATED, Network
from ...grid.powerflow.dc import DcModel
from ...grid.powerflow.settings import NoSolution
from ...grid.powerflow.solution import PowerFlow
from ..point import OperatingPoint
from .supply import bus_demand_mw, has_no_pmax
from .transmission import dc_model, limits_mw

_NOTICEABLE_MW = 0.5


class PresentGrid(NamedTuple):
    network: Network  # without what has no supply; its loads include the losses
    cut_off_mw: Floats  # (buses,) the load with no supply
    losses_mw: float
    loading: Floats  # (branches,) in the power flow, over the limit that adequacy holds it to; else 0
    dc_only: tuple[int, ...] = ()  # branches that the DC model overloads and the power flow does not
    ac_only: tuple[int, ...] = ()  # the other way round, as by reactive flow or a low voltage
    assumed: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()


def present_grid(point: OperatingPoint) -> PresentGrid:
    """With no power flow, the case's own schedule and positions stand in for it."""
    try:
        flow = point.flow
    except NoSolution:
        flow = None
    scheduled_mw, scale = point.network.gens.p_mw, point.settings.adequacy.rating_scale
    network = flow.network if flow else point.network
    output_mw = flow.gen_mw if flow else scheduled_mw
    network, drawn_mw, assumed = _with_real_capacities(network, scheduled_mw, output_mw)
    dc = dc_model(network)
    supplied = (dc.island >= 0) & (flow.energised if flow else True)
    cut_off_mw = np.where(supplied, 0.0, network.buses.load_mw.clip(0))
    network = _only(network, supplied)
    if flow is None:
        caveat = "there is no power flow, so losses are left out and no present overload is known"
        network = _as_loads(network, drawn_mw, dc)
        return PresentGrid(
            network, cut_off_mw, 0.0, np.zeros(len(dc.live)), assumed=assumed, caveats=(caveat,)
        )

    network, losses_mw = _with_losses(network, flow, dc)
    limit_mw = limits_mw(network, scale)
    loading = np.where(np.isfinite(limit_mw), flow.loading / scale, 0.0)
    dc_mw = np.abs(dc.flows(_injections_mw(network, flow)) + dc.shifter_flows_mw)
    dc_only, ac_only = (dc_mw > limit_mw) & (loading <= 1), (dc_mw <= limit_mw) & (loading > 1)
    # A branch that only the DC model overloads gets the headroom that it has in the power flow.
    rating_mva = network.branches.rating_mva.copy()
    rating_mva[dc_only] = dc_mw[dc_only] / scale + rating_mva[dc_only] * (1 - loading[dc_only])
    network = replace(network, branches=replace(network.branches, rating_mva=rating_mva))
    return PresentGrid(
        _as_loads(network, drawn_mw, dc),
        cut_off_mw,
        losses_mw,
        loading,
        _rows(dc_only),
        _rows(ac_only),
        assumed,
    )


def _with_real_capacities(
    network: Network, scheduled_mw: Floats, output_mw: Floats
) -> tuple[Network, Floats, tuple[str, ...]]:
    """Each Pmax as what the unit can give now. Also (gens,) the MW that units draw, and what this assumes."""
    gens = network.gens
    unstated = gens.on & has_no_pmax(gens.p_max_mw)
    drawing = gens.on & (scheduled_mw < 0) & ~(unstated & (output_mw >= 0))
    p_max_mw = np.where(unstated, output_mw, gens.p_max_mw)
    p_max_mw = np.where(gens.intermittent, np.minimum(p_max_mw, scheduled_mw), p_max_mw)
    p_max_mw = np.where(drawing, 0.0, p_max_mw)
    drawn_mw = np.where(drawing, -scheduled_mw, 0.0)
    weather = gens.on & gens.intermittent & ~drawing
    above_mw = np.where(gens.on & ~drawing & ~unstated, scheduled_mw - gens.p_max_mw.clip(0), 0.0).clip(0)
    remarks = (
        (weather, p_max_mw, "wind and solar units ({count}) keep their present {mw} MW"),
        (
            unstated & ~drawing,
            p_max_mw,
            "units that state no real Pmax ({count}) count at their present {mw} MW",
        ),
        (drawing, drawn_mw, "units that draw power ({count}) are {mw} MW of load"),
        (above_mw > 0, above_mw, "units scheduled above their Pmax ({count}) count at Pmax, {mw} MW less"),
    )
    assumed = tuple(
        words.format(count=int(units.sum()), mw=f"{mw[units].sum():,.0f}")
        for units, mw, words in remarks
        if mw[units].sum() > _NOTICEABLE_MW
    )
    return replace(network, gens=replace(gens, p_max_mw=p_max_mw)), drawn_mw, assumed


def _only(network: Network, kept: Flags) -> Network:
    buses = network.buses
    kind, load_mw = np.where(kept, buses.kind, ISOLATED), np.where(kept, buses.load_mw, 0.0)
    return replace(network, buses=replace(buses, kind=kind, load_mw=load_mw))


def _as_loads(network: Network, drawn_mw: Floats, dc: DcModel) -> Network:
    """With what units draw added to the loads, and without islands that then have no load: they are no reserve."""
    buses = network.buses
    load_mw = buses.load_mw + np.bincount(network.gens.bus, drawn_mw, len(buses)) * (buses.kind != ISOLATED)
    network = replace(network, buses=replace(buses, load_mw=load_mw))
    return _only(
        network, np.isin(dc.island, dc.island[bus_demand_mw(network) > 0]) & (buses.kind != ISOLATED)
    )


def _with_losses(network: Network, flow: PowerFlow, dc: DcModel) -> tuple[Network, float]:
    """Each island's loads grow together until they take all that its units give, as in the paper's section VI."""
    buses, island = network.buses, dc.island + 1
    losses_mw = np.bincount(island, _injections_mw(network, flow))
    load_mw = np.bincount(island, buses.load_mw.clip(0))
    growth = np.divide(losses_mw, load_mw, out=np.zeros(len(load_mw)), where=load_mw > 0)
    added_mw = buses.load_mw.clip(0) * growth[island]
    return replace(network, buses=replace(buses, load_mw=buses.load_mw + added_mw)), float(added_mw.sum())


def _injections_mw(network: Network, flow: PowerFlow) -> Floats:
    made_mw = np.bincount(network.gens.bus, flow.gen_mw, len(network.buses))
    return (made_mw - bus_demand_mw(network)) * (network.buses.kind != ISOLATED)


def _rows(flags: Flags) -> tuple[int, ...]:
    return tuple(np.flatnonzero(flags).tolist())
