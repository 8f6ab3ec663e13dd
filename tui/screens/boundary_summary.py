"""The boundary in words: its rows on the overview, and the lines at the top of its screen."""

from collections.abc import Iterator

from msgspec.structs import replace
from rich.text import Text

from ...metrics.labels import Labels
from ...metrics.olb.result import NextLimit, Olb, Weighted, WorstContingency
from ..number_format import fixed, known, mw, percent, plural, probability, significant
from ..summary import LESS_IS_WORSE, SummaryRow
from ..tones import Tone
from ..view import View
from ..widgets.lines import Line
from ..widgets.margin_tables import limit_tone

_MOST_NAMED = 3  # broken limits
_STATE_TONES = {"secure": Tone.PLAIN, "alert": Tone.WARNING, "emergency": Tone.ALARM}


def boundary_rows(result: Olb, labels: Labels) -> Iterator[SummaryRow]:
    # "secure" speaks only of the limits that the study lists, and would mislead beside an overload.
    # The other states come first, where a narrow screen cannot cut them off.
    state = "" if result.state == "secure" else f"{result.state}; "
    reached = f"{mw(result.margin_mw)} to {result.limit.in_words(labels)}"
    if result.outside:
        reached = f"outside: {result.broken_in_words(labels)}"
    elif result.broken:
        reached += f"; {result.broken_count:,} other {plural('limit', result.broken_count)} broken"
    yield SummaryRow(
        "load margin",
        "margin_share",
        result.margin_share,
        percent,
        state + reached,
        LESS_IS_WORSE,
        alarm_paths=("margin_share", "margin_mw", "margin_sigmas", "state_level", "outage_probability"),
        exact=True,
    )
    if onward := result.next:
        yield SummaryRow(
            "next limit",
            "next/margin_share",
            onward.margin_share,
            percent,
            f"{mw(onward.margin_mw)} to {onward.limit.in_words(labels)}; {_set_aside(onward)}",
            LESS_IS_WORSE,
            alarm_paths=("next",),
            exact=True,
        )
    if result.collapse_limit and not _ends_in_collapse(result):
        yield SummaryRow(
            "to collapse",
            "collapse_margin_share",
            result.collapse_margin_share,
            percent,
            f"{mw(result.collapse_margin_mw)} to {result.collapse_limit.in_words(labels)}",
            LESS_IS_WORSE,
            alarm_paths=("collapse_margin_share", "collapse_margin_mw"),
            exact=True,
        )
    if worst := result.worst:
        yield SummaryRow(
            "after outage",
            "worst/margin_share",
            worst.margin_share,
            percent,
            f"{replace(worst.limit, contingency=worst.name).in_words(labels)}; {mw(worst.margin_mw)}",
            LESS_IS_WORSE,
            alarm_paths=("worst", "contingencies"),
            exact=True,
        )


def boundary_lines(result: Olb, view: View) -> list[Line]:
    labels = view.labels
    tone = view.tone("olb/margin_mw", "olb/margin_share", "olb/margin_sigmas")
    if result.outside:
        figure = _figure("Margin none", Tone.WARNING if tone is Tone.PLAIN else tone)
        lines = [figure + f"  broken: {result.broken_in_words(labels, _MOST_NAMED)}"]
    else:
        lines = [_headline("Margin", result, tone, labels)]
    if onward := result.next:
        lines.append(
            _headline("Next limit", onward, view.tone("olb/next"), labels) + f"; {_set_aside(onward)}"
        )
    if worst := result.worst:
        lines.append(_headline("Worst ", worst, limit_tone(worst.limit, view.tone("olb/worst")), labels))
    if (limit := result.collapse_limit) and not _ends_in_collapse(result):
        tone = limit_tone(limit, view.tone("olb/collapse_margin_mw", "olb/collapse_margin_share"))
        figures = f"  {percent(result.collapse_margin_share)}  {limit.in_words(labels)}"
        lines.append(_figure(f"Collapse {mw(result.collapse_margin_mw)}", tone) + figures)
    lines.append(_state(result))
    measures = onward or result
    distances = f"CMAP {mw(measures.cmap_mw)}  LMAP {mw(measures.lmap_mw)}  {_risk(measures)}"
    lines.append(Text(f"To the next limit: {distances}" if onward else distances))
    if result.weighted:
        words = f"Weighted  {_risk(result.weighted)}"
        lines.append(Tone.ASSUMED.marked(words) if result.assumed else Text(words))
    return [Text.assemble(" ", line) for line in lines]


def _ends_in_collapse(result: Olb) -> bool:
    return result.margin_mw == result.collapse_margin_mw and result.limit == result.collapse_limit


def _set_aside(onward: NextLimit) -> str:
    return f"{onward.set_aside:,} set aside"


def _state(result: Olb) -> Text:
    """A study of collapse alone is "secure" beside an overload. The screen then gives only the reason, which names it."""
    if result.state == "secure" and result.broken:
        return Tone.WARNING.marked(result.state_reason)
    return _STATE_TONES[result.state].marked(result.state.upper()) + Tone.QUIET(f" {result.state_reason}")


def _figure(words: str, tone: Tone) -> Text:
    return Text.assemble(Tone.STRONG(words) if tone is Tone.PLAIN else tone.marked(words))


def _headline(label: str, margin: Olb | NextLimit | WorstContingency, tone: Tone, labels: Labels) -> Text:
    if not known(margin.margin_mw):
        return Text(f"{label} has no limit")
    share = f"  {percent(margin.margin_share)}  {fixed(margin.margin_sigmas, 1, 'sigma')}"
    return _figure(f"{label} {mw(margin.margin_mw)}", tone) + f"{share}  {margin.limit.in_words(labels)}"


def _risk(risk: Olb | NextLimit | Weighted) -> str:
    chance = f"P(out) {probability(risk.outage_probability)}"
    if risk.outage_probability < 1e-12:
        return chance
    cost = next(
        (significant(risk.eoc / size) + mark for size, mark in ((1e6, "M"), (1e3, "k")) if risk.eoc >= size),
        significant(risk.eoc),
    )
    return f"{chance}  EDNS {significant(risk.edns_mw, 'MW')}  EUE {significant(risk.eue_mwh, 'MWh')}  EOC {cost}"
