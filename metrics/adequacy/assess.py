"""Adequacy: the loss-of-load probability (LOLP) and expected unserved energy (EUE), by area and by branch."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...grid.supply.outage_table import ExactTable, QuadraticTable, outage_table
from ..point import OperatingPoint
from ..records import Progress, Skipped
from .composite import CompositeAdequacy, composite_adequacy
from .result import Adequacy, Annual, AreaShortfall, BranchRisk, LinearPrograms, Shortfall
from .settings import Profile
from .supply import supply_of
from .transmission import Transmission, overload_probabilities, transmission_of

_MOST_COMPONENTS = 10
_ENOUGH_STATES = 10
_WORST_BRANCH_SHARE = 0.01  # of the unserved energy: a branch that causes less is not named as the worst


def assess_adequacy(point: OperatingPoint, verify: Progress | None = None) -> Adequacy | Skipped:
    """`verify` adds the answer of the linear programs, and is called with their progress."""
    supply, settings = point.shared(supply_of), point.settings.adequacy
    if not (supply.demand_mw > 0).any():
        return Skipped("the case has no load")
    table, load_mw = outage_table(supply.fleet), float(supply.demand_mw.sum())
    generation = Shortfall(*map(float, table.shortfall(np.array(load_mw))))
    grid, found = point.shared(transmission_of), point.shared(composite_adequacy)
    system_lolp, *area_lolp = found.shedding.lolp.tolist()
    system_eue_mwh, *area_eue_mwh = found.shedding.eue_mwh.tolist()
    added = Shortfall(_excess(system_lolp, generation.lolp), _excess(system_eue_mwh, generation.eue_mwh))
    composite = Shortfall(generation.lolp + added.lolp, generation.eue_mwh + added.eue_mwh)

    _, *area_mw = grid.areas.totals(np.arange(len(supply.demand_mw)), supply.demand_mw).tolist()
    areas = dict(zip(grid.areas.names, map(AreaShortfall, area_lolp, area_eue_mwh, area_mw), strict=True))
    names = [point.network.names.branch.keys[line] for line in grid.lines.tolist()]
    columns = grid.max_loading, overload_probabilities(grid), found.shedding.line_mwh
    branches = dict(zip(names, map(BranchRisk, *(column.tolist() for column in columns)), strict=True))
    components = sorted(found.component_mwh.items(), key=lambda item: -item[1])[:_MOST_COMPONENTS]

    annual = lp = None
    if settings.profile and settings.profile.load_mw:
        annual = annual_indices(
            outage_table(supply.long_run) if settings.lead_hours else table, settings.profile
        )
    if verify:
        from .verify import linear_programs  # scipy.optimize is slow to import

        lp = linear_programs(point, generation, verify)
    return Adequacy(
        load_mw=load_mw,
        capacity_mw=table.capacity_mw,
        reserve_mw=table.capacity_mw - load_mw,
        lead_hours=settings.lead_hours,
        generation=generation,
        transmission=added,
        composite=composite,
        worst_area=_worst(areas, 0.0),
        worst_branch=_worst(branches, _WORST_BRANCH_SHARE * composite.eue_mwh),
        areas=areas,
        branches=branches,
        components=dict(components),
        annual=annual,
        lp=lp,
        assumed=supply.assumed,
        caveats=tuple(_caveats(point, grid, found, composite, lp)),
    )


def _excess(composite: float, generation: float) -> float:
    """The two come from sums in different orders, whose rounding must not pass for a transmission share."""
    return composite - generation if composite > generation * (1 + 1e-9) else 0.0


def _worst(risks: Mapping[str, AreaShortfall | BranchRisk], least_mwh: float) -> str | None:
    name = max(risks, key=lambda name: risks[name].eue_mwh, default=None)
    return name if name is not None and risks[name].eue_mwh > least_mwh else None


def _caveats(
    point: OperatingPoint,
    grid: Transmission,
    found: CompositeAdequacy,
    composite: Shortfall,
    lp: LinearPrograms | None,
) -> Iterator[str]:
    if not len(grid.lines) and grid.dc.live.any():
        yield "no branch has a rating, so no overload is counted"
    if grid.unwatched_shedding or found.shedding.missed_mwh > 0.05 * composite.eue_mwh:
        yield "congestion is heavy, so the transmission share may be low: --verify checks it"
    if found.left_out:
        yield f"the {found.left_out} least likely component outages are not counted"
    if grid.unwatched and point.settings.component:
        yield f"component outages are held against the {len(grid.lines)} most exposed branches only"
    if lp and lp.sampled and lp.constrained < _ENOUGH_STATES:
        yield f"the network shed load in only {lp.constrained} of the linear programs, so their error bar means little"
    elif lp and abs(lp.eue_mwh - composite.eue_mwh) > max(0.1 * lp.eue_mwh, 3 * lp.eue_error_mwh):
        yield "EUE differs from that of the linear programs by over 10 %"


def annual_indices(table: ExactTable | QuadraticTable, profile: Profile) -> Annual:
    """Loss-of-load expectation (LOLE) and EUE over a profile.

    Each load lasts until the next. The last one, and one before a gap of over a day, last the median interval.
    """
    steps = np.diff(profile.seconds) / 3600
    usual = float(np.median(steps)) if len(steps) else 1.0
    hours = np.append(np.where(steps > max(25, 1.5 * usual), usual, steps), usual)
    lolp, short_mw = table.shortfall(np.array(profile.load_mw))
    days = np.flatnonzero(np.diff(profile.day, prepend=-1))
    at_peaks = np.maximum.reduceat(lolp, days)
    return Annual(float(lolp @ hours), float(at_peaks.sum()), float(short_mw @ hours), float(hours.sum()))
