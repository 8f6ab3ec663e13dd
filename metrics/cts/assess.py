"""The risk that outages overload each critical transfer section, and the components that cause it."""

import math
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Flags
from ...grid.model.changes import Change
from ...grid.powerflow.settings import NoSolution
from ..components import HOURS_A_YEAR
from ..point import OperatingPoint
from ..records import Skipped
from ..single_outages import single_outages
from .outages import SectionOutages, section_outages
from .result import MOST_LISTED, Cts, Level, SectionEvent, SectionRisk


class _Ranking(NamedTuple):
    level: Level
    risk_outages: int
    total_outages: int
    unsolved: int
    unsolved_risk: float


def assess_cts(point: OperatingPoint) -> Cts | Skipped:
    """Raises `NoSolution` where the intact grid has none at the present level."""
    settings = point.settings.cts
    if not settings.section:
        return Skipped("the study has no [[cts.section]]")
    outages = point.shared(section_outages)
    present = [_rank(point, outages, section) for section in range(len(settings.section))]
    levels = {
        str(float(scale)): [ranking.level for ranking in present] if scale == 1 else _at_level(point, scale)
        for scale in settings.levels
    }
    sections = {
        section.name: _section(
            point, index, present[index], {scale: at[index] for scale, at in levels.items()}
        )
        for index, section in enumerate(settings.section)
    }
    count = len(point.components)
    pairs = math.comb(count, 2) if settings.order == 2 else 0
    estimated, presumed = outages.unsolved_pairs.pairs.tolist()
    return Cts(
        risk=sum(section.risk for section in sections.values()),
        load_mw=present[0].level.load_mw,
        pairs=pairs,
        pairs_solved=len(outages.pairs),
        pairs_screened=pairs - len(outages.pairs) - estimated - presumed,
        pairs_estimated=estimated,
        pairs_presumed=presumed,
        sections=sections,
        unsolved_risk=sum(section.unsolved_risk for section in sections.values()),
        assumed=_assumed(point),
        caveats=_caveats(point, sections, estimated),
    )


def _rank(point: OperatingPoint, outages: SectionOutages, section: int) -> _Ranking:
    """Steps 6 to 13 of the paper, for one section at one level."""
    events, unsolved_pairs, components = outages.events, outages.unsolved_pairs, point.components
    loading, happens = outages.loading[:, section], outages.happens[:, section]
    total = happens & np.isnan(loading)
    unsolved = happens & outages.unsolved & ~total
    at_risk = happens & (loading >= 1) & ~unsolved
    index = events.rate_per_year * events.hours / HOURS_A_YEAR * loading**2
    risk = np.where(at_risk | unsolved, index, 0.0)

    of_components = unsolved_pairs.risk[section] + np.bincount(events.first, risk, len(components))
    of_components += np.bincount(events.second + 1, risk, len(components) + 1)[1:]
    ranked = np.argsort(-of_components, kind="stable")[:MOST_LISTED]
    if len(components) > MOST_LISTED:
        ranked = ranked[of_components[ranked] > 0]

    totals, others = np.flatnonzero(total), np.flatnonzero(at_risk | unsolved)
    totals = totals[np.argsort(-events.rate_per_year[totals], kind="stable")]
    others = others[np.argsort(-risk[others], kind="stable")]
    # A flood of total-outages must not hide every event that has an index.
    rows = np.concatenate([totals[: max(MOST_LISTED - len(others), MOST_LISTED // 2)], others])[:MOST_LISTED]
    kinds = np.select([total[rows], unsolved[rows]], ["total", "unsolved"], "risk").tolist()
    figures = (column[rows].tolist() for column in (events.rate_per_year, events.hours, loading, index))
    level = Level(
        load_mw=float(point.flow.load_mva.real[point.flow.energised].sum()),
        loading=float(outages.intact_loading[section]),
        risk=float(risk.sum() + unsolved_pairs.risk[section].sum() / 2),
        components=dict(
            zip((components[c].name for c in ranked.tolist()), of_components[ranked].tolist(), strict=True)
        ),
        events=dict(zip(events.names(components, rows), map(SectionEvent, kinds, *figures), strict=True)),
    )
    return _Ranking(
        level,
        int(at_risk.sum() + unsolved_pairs.risk_outages[section]),
        int(total.sum() + unsolved_pairs.total_outages[section]),
        int(unsolved.sum()),
        float(risk[unsolved].sum() + unsolved_pairs.presumed_risk[section]),
    )


def _at_level(point: OperatingPoint, scale: float) -> list[Level]:
    scaled, sections = point.changed([Change("system.scale", scale)]), range(len(point.settings.cts.section))
    try:
        outages = section_outages(scaled)
    except NoSolution:
        load_mw = float(scaled.network.buses.load_mw[point.flow.energised].sum())
        return [Level(load_mw, np.nan, np.nan, {}, {}) for _ in sections]
    return [_rank(scaled, outages, section).level for section in sections]


def _section(point: OperatingPoint, section: int, ranking: _Ranking, levels: dict[str, Level]) -> SectionRisk:
    outages, members = point.shared(section_outages), point.shared(single_outages).members

    def worst(among: Flags) -> tuple[float, str | None]:
        rows = np.flatnonzero(among & outages.happens[:, section] & ~np.isnan(outages.loading[:, section]))
        if not len(rows):
            return np.nan, None
        row = rows[[outages.loading[rows, section].argmax()]]
        return outages.loading[row, section].item(), outages.events.names(point.components, row)[0]

    single = outages.events.second < 0
    severing = np.flatnonzero(single & outages.happens[:, section] & np.isnan(outages.loading[:, section]))
    severing = severing[np.argsort(-outages.events.rate_per_year[severing], kind="stable")[:1]]
    flows_mw = point.flow.branch_mva[members.watched.branch, members.watched.end].real
    return SectionRisk(
        float(members.totals(flows_mw)[section]),
        float(outages.limit[section] * point.network.base_mva),
        ranking.level.loading,
        *worst(single),
        outages.events.names(point.components, severing)[0] if len(severing) else None,
        *worst(~single),
        ranking.level.risk,
        ranking.risk_outages,
        ranking.total_outages,
        ranking.unsolved,
        ranking.level.components,
        ranking.level.events,
        levels,
        point.settings.cts.section[section].assumed,
        ranking.unsolved_risk,
    )


def _assumed(point: OperatingPoint) -> tuple[str, ...]:
    assumed = []
    if typical := sum(component.assumed for component in point.components):
        assumed.append(f"typical outage rates for {typical} of {len(point.components)} components")
    if typical := sum(component.assumed_repair for component in point.components):
        assumed.append(f"a typical repair time for {typical} units: it bears on their rates, not on the risk")
    if found := [section.name for section in point.settings.cts.section if section.assumed]:
        assumed.append(f"sections found from the case, not chosen by you: {', '.join(found)}")
    if guessed := [each.name for each in point.settings.cts.section if each.assumed and each.limit_mw]:
        assumed.append(
            f"limits guessed from the case's flows, for want of ratings, so no real loading: {', '.join(guessed)}"
        )
    return tuple(assumed)


def _caveats(point: OperatingPoint, sections: dict[str, SectionRisk], estimated: int) -> tuple[str, ...]:
    caveats = []
    if not point.components:
        caveats.append("no component is in service, so there are no outages to find a risk in")
    if estimated:
        caveats.append(f"{estimated:,} pairs, too many to solve in AC, count at their estimated loading")
    for name, section in sections.items():
        if (share := section.unsolved_risk / (section.risk or 1.0)) >= 0.005:
            chief = next((event for event, found in section.events.items() if found.kind == "unsolved"), None)
            source = "outages or pairs" if section.worst_pair else "outages"
            such_as = f", such as {point.labels.outage_in_full(chief)}" if chief else ""
            caveats.append(
                f"{100 * share:.0f} % of the risk of section {name} comes from {source} with no solution{such_as}"
            )
        if section.limit_mw == 0:
            caveats.append(f"section {name} has no member in service")
        elif np.isinf(section.limit_mw):
            caveats.append(f"section {name} has no limit: give it `limit_mw`, or rate all of its members")
    for scale, level in next(iter(sections.values())).levels.items():
        if np.isnan(level.risk):
            caveats.append(f"the power flow has no solution at level {scale}")
    return tuple(caveats)
