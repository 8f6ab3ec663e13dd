"""How far demand is from the operational limit boundary, and what an outage there would cost."""

import numpy as np

from ...grid.sensitivity import GEN_P, LOAD_P, LOAD_Q
from ..limit import Limit
from ..limit_reached import limit_reached, stall
from ..point import OperatingPoint
from ..records import Skipped
from ..sensitivity_table import Rows, injection_rows
from .demand import DemandSpace, Step
from .distances import shortest_step, single_bus_step, weakest_buses
from .margin import AfterOutage, intact_rise, outage_margins
from .outage_risk import Risk, demand_sigma_mw, outage_risk, risk_of, risk_slopes
from .result import STATES, ContingencyMargin, Olb, Sensitivities, Weighted, WorstContingency
from .state import state_of

_MOST_MAP_KEYS = 12  # for each bus that the study did not list itself


def assess_olb(point: OperatingPoint) -> Olb | Skipped:
    """Raises `NoSolution` where the grid has none, or the continuation stalls."""
    rise = point.shared(intact_rise)
    if rise is None:
        return Skipped("there is no demand to raise at the study's buses")
    space, settings, labels = rise.space, point.settings.olb, point.network.names.bus.labels
    sigma_mw = demand_sigma_mw(space)
    buses = space.listed[space.varies[space.listed]] if settings.buses else np.sort(weakest_buses(rise))
    singles = {labels[bus]: single_bus_step(space, bus) for bus in buses}
    shortest = shortest_step(rise, list(singles.values()))
    margins, worst_rise = point.shared(outage_margins)
    state, reason = state_of(rise, margins[0] if margins else None)
    risk = outage_risk(rise.margin_mw, sigma_mw, _total_mw(space), settings)
    odds = np.array([each.outage.unavailability / (1 - each.outage.unavailability) for each in margins])
    weights = odds / (1 + odds.sum())
    rows = injection_rows(point.network, (LOAD_P, LOAD_Q, GEN_P), space.listed)
    stalled = [f"bus {bus}" for bus, step in singles.items() if stall(step.reach)]
    stalled += [each.outage.name for each in margins if each.limit.kind == "stalled"]
    return Olb(
        margin_mw=rise.margin_mw,
        margin_share=_share(rise.margin_mw, space),
        margin_sigmas=rise.margin_mw / sigma_mw,
        demand_mw=space.demand_mw,
        sigma_mw=sigma_mw,
        limit=limit_reached(rise.reach),
        passed_over=rise.reach.passed_over,
        state=state,
        state_level=STATES.index(state),
        state_reason=reason,
        cmap_mw=rise.length_mw,
        lmap_mw=shortest.length_mw,
        lmap_limit=limit_reached(shortest.reach),
        map_mw={bus: step.length_mw for bus, step in singles.items()},
        **risk._asdict(),
        sensitivities=_sensitivities(rise, shortest, singles, rows),
        contingencies=_in_study_order(point, margins, weights.tolist()),
        worst=_worst(margins[0], worst_rise, space, rows) if margins else None,
        weighted=_weighted(rise, risk, margins, weights) if margins else None,
        assumed=("typical failure rates weight the contingencies",)
        * any(each.outage.assumed for each in margins),
        caveats=_caveats(rise, stalled),
    )


def _total_mw(space: DemandSpace) -> float:
    return float(space.flow.network.buses.load_mw @ space.flow.energised)


def _share(margin_mw: float, space: DemandSpace) -> float:
    return margin_mw / space.demand_mw if space.demand_mw > 0 else np.nan


def _sensitivities(rise: Step, shortest: Step, singles: dict[str, Step], rows: Rows) -> Sensitivities:
    space, settings = rise.space, rise.space.settings
    d_margin = rows.values(rise.margin_sensitivities)
    d_total, d_sigma = np.zeros((2, len(d_margin)))
    loads = rows.rows[LOAD_P]
    d_total[: len(loads)] = space.flow.energised[loads]
    d_sigma[: len(loads)] = 0.0 if settings.sigma_mw else space.varies[loads] * settings.sigma_percent / 100
    at = rise.margin_mw, demand_sigma_mw(space), _total_mw(space)
    d_probability, d_eoc = risk_slopes(at, (d_margin, d_sigma, d_total), settings)
    by_bus = {bus: rows.values(step.length_sensitivities) for bus, step in singles.items()}
    return Sensitivities(
        margin_mw=rows.table(d_margin),
        cmap_mw=rows.table(rows.values(rise.length_sensitivities)),
        lmap_mw=rows.table(rows.values(shortest.length_sensitivities)),
        outage_probability=rows.table(d_probability),
        eoc=rows.table(d_eoc),
        map_mw={
            bus: rows.table(values) if settings.buses else rows.strongest(values, _MOST_MAP_KEYS)
            for bus, values in by_bus.items()
        },
    )


def _in_study_order(
    point: OperatingPoint, margins: list[AfterOutage], weights: list[float]
) -> dict[str, ContingencyMargin]:
    place = {component.name: count for count, component in enumerate(point.components)} if margins else {}
    pairs = sorted(
        zip(margins, weights, strict=True), key=lambda pair: place.get(pair[0].outage.name, len(place))
    )
    return {
        each.outage.name: ContingencyMargin(each.margin_mw, each.limit, weight, each.lost_load_mw)
        for each, weight in pairs
    }


def _worst(worst: AfterOutage, rise: Step | None, intact: DemandSpace, rows: Rows) -> WorstContingency:
    name, limit = worst.outage.name, worst.limit
    return WorstContingency(
        name=name,
        margin_mw=worst.margin_mw,
        margin_share=_share(worst.margin_mw, intact),
        margin_sigmas=worst.margin_mw / demand_sigma_mw(intact),
        limit=Limit(limit.kind, limit.element, name, limit.induced_by),
        sensitivities=rows.table(rows.values(rise.margin_sensitivities)) if rise else {},
    )


def _weighted(rise: Step, intact: Risk, margins: list[AfterOutage], weights: np.ndarray) -> Weighted:
    """An outage that leaves no solution is a certain collapse, and load that one cuts off is certainly not served."""
    space, settings = rise.space, rise.space.settings
    sigma_mw, total_mw = demand_sigma_mw(space), _total_mw(space)
    measures = [(rise.margin_mw, *intact)]
    for each in margins:
        if each.limit.kind == "unsolved":
            risk = risk_of(1.0, settings.outage_extent * total_mw, settings)
        else:
            risk = outage_risk(each.margin_mw, sigma_mw, total_mw - each.lost_load_mw, settings)
            if each.lost_load_mw > 0:
                risk = risk_of(1.0, risk.edns_mw + each.lost_load_mw, settings)
        measures.append((each.margin_mw, *risk))
    weights = np.concatenate([[1 - weights.sum()], weights])
    return Weighted(*(weights[weights > 0] @ np.array(measures)[weights > 0]).tolist())


def _caveats(rise: Step, stalled: list[str]) -> tuple[str, ...]:
    caveats = []
    if rise.reach.passed_over:
        caveats.append(
            f"limits exceeded at the margin but pushed by less than olb.cutoff: {rise.reach.passed_over}"
        )
    if stalled:
        caveats.append(f"the continuation stalled for {', '.join(stalled[:3])}: a lower bound is shown")
    return tuple(caveats)
