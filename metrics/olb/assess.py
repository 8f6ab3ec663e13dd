"""How far demand is from the operational limit boundary, and what an outage there would cost."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Ints
from ...grid.model.key_families import GEN_P, LOAD_P, LOAD_Q
from ..coverage import coverage_caveats
from ..limit import Limit
from ..point import OperatingPoint
from ..records import Skipped
from ..sensitivity_table import SensitivityKeys, injection_keys
from .collapse import intact_collapse
from .demand import BoundaryPath, DemandSpace
from .distances import lmap_path, map_path, weakest_buses
from .equipment import LimitRow, count_of
from .margin import MarginAfterOutage, intact_rise, next_rise, outage_margins, standing_limits
from .outage_risk import demand_sigma_mw, outage_risk, outage_weights, risk_slopes, weighted_measures
from .result import STATES, ContingencyMargin, NextLimit, Olb, OlbSensitivities, WorstContingency
from .state import state_of

_MOST_MAP_KEYS = 12  # for each bus that the study did not list itself
_MOST_BROKEN = 20  # of each kind; the power flow's result has them all


def assess_olb(point: OperatingPoint) -> Olb | Skipped:
    """Raises `NoSolution` where the grid has none, or the continuation stalls."""
    rise = point.shared(intact_rise)
    if rise is None:
        return Skipped("there is no demand to raise at the study's buses")
    space, sigma_mw = rise.space, demand_sigma_mw(rise.space)
    onward, collapse = point.shared(next_rise), point.shared(intact_collapse)
    assert collapse is not None
    buses = (
        space.listed[space.varies[space.listed]]
        if space.settings.buses
        else np.sort(weakest_buses(onward or rise))
    )
    singles, shortest = _distances(rise, buses)
    margins, worst, worst_rise = point.shared(outage_margins)
    state, reason = state_of(rise, worst, point.labels)
    risk = outage_risk(rise)
    weights, typical = outage_weights(margins)
    broken = space.equipment.broken()
    rows = injection_keys(point.network, (LOAD_P, LOAD_Q, GEN_P), space.listed)
    stalled = _stalled(singles)
    stalled += [point.labels.outage(each.outage.name) for each in margins if each.limit.kind == "stalled"]
    stalled += ["the collapse"] if collapse.limit.kind == "stalled" else []
    next_limit = None
    if onward:
        next_limit, onward_stalled = _next_limit(rise, onward, buses, rows)
        stalled += onward_stalled
    return Olb(
        margin_mw=rise.margin_mw,
        margin_share=_share(rise.margin_mw, space),
        margin_sigmas=rise.margin_mw / sigma_mw,
        demand_mw=space.demand_mw,
        sigma_mw=sigma_mw,
        limit=rise.limit,
        passed_over=rise.cpf.passed_over,
        state=state,
        state_level=STATES.index(state),
        state_reason=reason,
        cmap_mw=rise.length_mw,
        lmap_mw=shortest.length_mw,
        lmap_limit=shortest.limit,
        map_mw={bus: path.length_mw for bus, path in singles.items()},
        **risk._asdict(),
        sensitivities=_sensitivities(rise, shortest, singles, rows),
        contingencies={
            each.outage.name: ContingencyMargin(each.margin_mw, each.limit, weight, each.lost_load_mw)
            for each, weight in zip(margins, weights.tolist(), strict=True)
        },
        worst=worst and _worst(worst, worst_rise, space, rows),
        weighted=weighted_measures(rise, risk, margins, weights) if margins else None,
        collapse_margin_mw=collapse.margin_mw,
        collapse_margin_share=_share(collapse.margin_mw, space),
        collapse_limit=collapse.limit,
        broken=tuple(map(space.equipment.record, _worst_of_each_kind(broken))),
        broken_count=len(broken),
        next=next_limit,
        assumed=("typical failure rates weight the contingencies",) if typical else (),
        caveats=(*_caveats(rise, stalled), *coverage_caveats(point.network)),
    )


def _share(margin_mw: float, space: DemandSpace) -> float:
    return margin_mw / space.demand_mw if space.demand_mw > 0 else np.nan


def _distances(rise: BoundaryPath, buses: Ints) -> tuple[dict[str, BoundaryPath], BoundaryPath]:
    """The path of each bus's MAP, and that of LMAP."""
    keys = rise.space.flow.network.names.bus.keys
    singles = {keys[bus]: map_path(rise.space, bus) for bus in buses}
    return singles, lmap_path(rise, list(singles.values()))


def _stalled(singles: dict[str, BoundaryPath]) -> list[str]:
    return [
        f"bus {path.space.flow.network.names.bus.label_of(bus)}"
        for bus, path in singles.items()
        if path.cpf.stall_reason
    ]


def _next_limit(
    rise: BoundaryPath, onward: BoundaryPath, buses: Ints, rows: SensitivityKeys
) -> tuple[NextLimit, list[str]]:
    """Also what the continuation stalled for."""
    singles, shortest = _distances(onward, buses)
    found = NextLimit(
        set_aside=count_of(standing_limits(rise)),
        margin_mw=onward.margin_mw,
        margin_share=_share(onward.margin_mw, rise.space),
        margin_sigmas=onward.margin_mw / demand_sigma_mw(rise.space),
        limit=onward.limit,
        cmap_mw=onward.length_mw,
        lmap_mw=shortest.length_mw,
        lmap_limit=shortest.limit,
        map_mw={bus: path.length_mw for bus, path in singles.items()},
        **outage_risk(onward)._asdict(),
        sensitivities=rows.table(rows.values(onward.margin_sensitivities)),
    )
    return found, _stalled(singles) + (["the next limit"] if onward.cpf.stall_reason else [])


def _worst_of_each_kind(broken: list[LimitRow]) -> Iterator[LimitRow]:
    seen = Counter[str]()
    for limit in broken:
        seen[limit.kind] += 1
        if seen[limit.kind] <= _MOST_BROKEN:
            yield limit


def _sensitivities(
    rise: BoundaryPath, shortest: BoundaryPath, singles: dict[str, BoundaryPath], rows: SensitivityKeys
) -> OlbSensitivities:
    space, settings = rise.space, rise.space.settings
    d_margin = rows.values(rise.margin_sensitivities)
    d_total, d_sigma = np.zeros((2, len(d_margin)))
    loads = rows.rows[LOAD_P]
    d_total[: len(loads)] = space.flow.energised[loads]
    d_sigma[: len(loads)] = 0.0 if settings.sigma_mw else space.varies[loads] * settings.sigma_percent / 100
    d_probability, d_eoc = risk_slopes(rise, d_margin, d_sigma, d_total)
    by_bus = {bus: rows.values(path.length_sensitivities) for bus, path in singles.items()}
    return OlbSensitivities(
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


def _worst(
    worst: MarginAfterOutage, rise: BoundaryPath | None, intact: DemandSpace, rows: SensitivityKeys
) -> WorstContingency:
    name, limit = worst.outage.name, worst.limit
    return WorstContingency(
        name=name,
        margin_mw=worst.margin_mw,
        margin_share=_share(worst.margin_mw, intact),
        margin_sigmas=worst.margin_mw / demand_sigma_mw(intact),
        limit=Limit(limit.kind, limit.element, name, limit.induced_by),
        sensitivities=rows.table(rows.values(rise.margin_sensitivities)) if rise else {},
    )


def _caveats(rise: BoundaryPath, stalled: list[str]) -> tuple[str, ...]:
    caveats = []
    if rise.cpf.passed_over:
        caveats.append(
            f"limits exceeded at the margin but pushed by less than olb.cutoff: {rise.cpf.passed_over}"
        )
    if stalled:
        caveats.append(f"the continuation stalled for {', '.join(stalled[:3])}: a lower bound is shown")
    return tuple(caveats)
