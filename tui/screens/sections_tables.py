"""The columns of the Sections screen's tables. A table knows a column by its identity, so each is made once."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from ...metrics.cts.annual import PRESENT, AnnualRanking
from ...metrics.cts.result import Level, SectionEvent, SectionRisk
from ..figures import fixed, percent, significant
from ..tones import Tone
from ..widgets.table import Column

ANNUAL = "year"
_MUCH_THE_SAME = 0.05  # of the limit
_KINDS = {"risk": "overload", "total": "TOTAL", "unsolved": "NO SOLUTION"}


def level_title(scale: str) -> str:
    return "now" if scale == PRESENT else f"×{scale}"


def risk_column(title: str, value: str, assumed: bool, spare: int = 0) -> Column:
    """Of an attribute, or of a member where the record is a dict."""
    return Column(
        "~" * assumed + title,
        lambda _, record: record[value] if isinstance(record, dict) else getattr(record, value),
        significant,
        7,
        spare,
    )


@cache
def section_columns(assumed: bool) -> list[Column]:
    return [
        Column("section", lambda name, section: "~" * section.assumed + name),
        Column("MW", "flow_mw", lambda flow: fixed(flow, 0), 5, spare=1),
        Column("limit", "limit_mw", _limit, 5, spare=2),
        Column("now", "loading", percent, 5),
        Column("N-1", _after_one, lambda loading: "TOTAL" if math.isinf(loading) else percent(loading), 5),
        Column("after", lambda _, section: section.severed_by or section.worst_event, width=5),
        Column("N-2", "pair_max_loading", percent, 5, spare=3),
        Column("after", "worst_pair", width=5, spare=5),
        risk_column("risk", "risk", assumed),
        Column("over", "risk_outages", str, 4, spare=4),
        Column("total", "total_outages", str, 5, spare=4),
        Column("unsolved", "unsolved", str),
    ]


@cache
def event_columns(assumed: bool) -> list[Column]:
    return [
        Column("event"),
        Column("", lambda _, event: _KINDS[event.kind]),
        Column("loading", "loading", lambda loading: "-" if math.isnan(loading) else percent(loading), 7),
        Column("~" * assumed + "a year", "rate_per_year", significant, 7, spare=1),
        Column("hours", "hours", significant, 5, spare=2),
        Column(
            "~" * assumed + "risk", "risk", lambda risk: "-" if math.isnan(risk) else significant(risk), 7
        ),
    ]


@cache
def component_columns(scales: tuple[str, ...], annual: bool, assumed: bool) -> list[Column]:
    by_level = (risk_column(level_title(scale), scale, assumed, int(scale != PRESENT)) for scale in scales)
    return [Column("component"), *by_level, *([risk_column(ANNUAL, ANNUAL, assumed)] if annual else [])]


def component_rows(
    levels: Mapping[str, Level], annual: AnnualRanking | None, by: str
) -> dict[str, dict[str, float]]:
    """The components that carry any risk, ranked by one level's. A level with no solution has no figures."""
    risks = {scale: level.components for scale, level in levels.items()} | (
        {ANNUAL: annual.components} if annual else {}
    )
    absent = {scale: math.nan for scale, level in levels.items() if math.isnan(level.risk)}
    names = dict.fromkeys(name for scale in (by, *risks) for name, risk in risks[scale].items() if risk > 0)
    return {
        name: {scale: of.get(name, absent.get(scale, 0.0)) for scale, of in risks.items()} for name in names
    }


def section_tone(section: SectionRisk, alarmed: Tone) -> Tone:
    if alarmed is not Tone.PLAIN:
        return alarmed
    return Tone.WARNING if _after_one("", section) >= 1 or not 0 < section.limit_mw < math.inf else Tone.PLAIN


def unrepeated(
    events: Mapping[str, SectionEvent], components_in: Callable[[str], Sequence[str]]
) -> dict[str, SectionEvent]:
    """Without the pairs that come to much the same as one of their two outages does alone."""

    def repeats(pair: SectionEvent, single: SectionEvent | None) -> bool:
        return bool(
            single and single.kind == pair.kind and not pair.loading > single.loading + _MUCH_THE_SAME
        )

    return {
        name: event
        for name, event in events.items()
        if not any(repeats(event, events.get(each)) for each in components_in(name) if each != name)
    }


def _after_one(_: str, section: SectionRisk) -> float:
    return math.inf if section.severed_by else section.max_loading


def _limit(limit_mw: float) -> str:
    return "open" if limit_mw == 0 else fixed(limit_mw, 0) if math.isfinite(limit_mw) else "none"
