"""Adequacy: the loss-of-load probability (LOLP) and expected unserved energy (EUE), by area and by branch."""

from collections.abc import Mapping

import numpy as np

from ...grid.model.network import Gens
from ...grid.supply.fleet import Fleet
from ...grid.supply.outage_table import TIE_MW, ExactTable, QuadraticTable, outage_table
from ..point import OperatingPoint
from ..records import Progress, Skipped
from .assumed_rates import assumed_rates
from .caveats import accuracy_caveats, assumptions, standing_caveats
from .composite import composite_adequacy
from .result import Adequacy, Annual, AreaShortfall, BranchRisk, Shortfall, Standing, StandingBranch
from .settings import Profile
from .standing import Basis, basis_of
from .supply import has_no_pmax, supply_of
from .transmission import overload_probabilities, transmission_of

_MOST_COMPONENTS = 10
_MOST_STANDING = 20
_WORST_BRANCH_SHARE = 0.01  # of the unserved energy: a branch that causes less is not named as the worst


def assess_adequacy(point: OperatingPoint, verify: Progress | None = None) -> Adequacy | Skipped:
    """`verify` adds the answer of the linear programs, and is called with their progress."""
    settings, gens = point.settings.adequacy, point.network.gens
    if not (point.shared(supply_of).demand_mw > 0).any():
        return Skipped("the case has no load")
    producing = gens.on & (gens.p_max_mw > 0)
    if settings.basis == "power_flow" and producing.any() and has_no_pmax(gens.p_max_mw[producing]).all():
        return Skipped("no running unit states a real Pmax, so the reserve is not known")
    basis = point.shared(basis_of)
    point = basis.point
    supply = point.shared(supply_of)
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
            outage_table(supply.long_run) if settings.hours_ahead else table, settings.profile
        )
    if verify:
        from .verify import linear_programs  # scipy.optimize is slow to import

        lp = linear_programs(point, generation, verify)
    standing, rates = _standing(basis), assumed_rates(point)
    return Adequacy(
        load_mw=load_mw,
        capacity_mw=table.capacity_mw,
        reserve_mw=table.capacity_mw - load_mw,
        lead_hours=settings.hours_ahead,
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
        losses_mw=basis.present.losses_mw,
        stopped_mw=_stopped_mw(gens),
        units_covered=_units_covered(supply.fleet, table.capacity_mw - load_mw),
        standing=standing,
        assumed_rates=rates,
        assumed=tuple(assumptions(basis, rates, composite)),
        caveats=(*standing_caveats(basis, standing, composite), *accuracy_caveats(point, composite, lp)),
    )


def _excess(composite: float, generation: float) -> float:
    """The two come from sums in different orders, whose rounding must not pass for a transmission share."""
    return composite - generation if composite > generation * (1 + 1e-9) else 0.0


def _worst(risks: Mapping[str, AreaShortfall | BranchRisk], least_mwh: float) -> str | None:
    name = max(risks, key=lambda name: risks[name].eue_mwh, default=None)
    return name if name is not None and risks[name].eue_mwh > least_mwh else None


def _standing(basis: Basis) -> Standing:
    point, present, names = basis.point, basis.present, basis.point.network.names
    overloaded = np.flatnonzero((present.loading > 1) | (basis.blame_mw > 0))
    worst = overloaded[np.lexsort((-present.loading[overloaded], -basis.blame_mw[overloaded]))][
        :_MOST_STANDING
    ]
    short_mw = present.cut_off_mw + basis.shed_mw
    buses = np.argsort(-short_mw, kind="stable")[: min(np.count_nonzero(short_mw), _MOST_STANDING)]
    on_overloaded = np.isin(point.shared(transmission_of).lines, overloaded)
    return Standing(
        load_mw=float(short_mw.sum()),
        cut_off_mw=float(present.cut_off_mw.sum()),
        overload_mw=float(basis.shed_mw.sum()),
        in_composite=basis.standing_counted,
        eue_mwh=float(point.shared(composite_adequacy).shedding.line_mwh[on_overloaded].sum()),
        buses={names.bus.keys[row]: float(short_mw[row]) for row in buses},
        branches={
            names.branch.keys[row]: StandingBranch(
                float(present.loading[row]) or None, float(basis.blame_mw[row])
            )
            for row in worst
        },
    )


def _units_covered(fleet: Fleet, reserve_mw: float) -> int | None:
    largest_first = np.sort(fleet.capacity_mw[fleet.outage_rate > 0])[::-1]
    return int((largest_first.cumsum() <= reserve_mw + TIE_MW).sum()) if len(largest_first) else None


def _stopped_mw(gens: Gens) -> float:
    return float(gens.p_max_mw[~gens.on & ~gens.intermittent & ~has_no_pmax(gens.p_max_mw)].clip(0).sum())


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
