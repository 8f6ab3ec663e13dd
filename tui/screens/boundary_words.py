"""The lines at the top of the boundary screen."""

from rich.text import Text

from ...metrics.olb.result import Olb, Weighted, WorstContingency
from ..figures import fixed, known, mw, percent, probability, significant
from ..tones import Tone
from ..view import View
from ..widgets.lines import Line
from .margin_parts import limit_tone

_STATE_TONES = {"secure": Tone.PLAIN, "alert": Tone.WARNING, "emergency": Tone.ALARM}


def summary(result: Olb, view: View) -> list[Line]:
    lines = [_headline("Margin", result, view.tone("olb/margin_mw", "olb/margin_share", "olb/margin_sigmas"))]
    if worst := result.worst:
        lines.append(_headline("Worst ", worst, limit_tone(worst.limit, view.tone("olb/worst"))))
    lines.append(
        _STATE_TONES[result.state].marked(result.state.upper()) + Tone.QUIET(f" {result.state_reason}")
    )
    lines.append(Text(f"CMAP {mw(result.cmap_mw)}  LMAP {mw(result.lmap_mw)}  {_risk(result)}"))
    if result.weighted:
        words = f"Weighted  {_risk(result.weighted)}"
        lines.append(Tone.ASSUMED.marked(words) if result.assumed else Text(words))
    return [Text.assemble(" ", line) for line in lines]


def _headline(label: str, margin: Olb | WorstContingency, tone: Tone) -> Text:
    if not known(margin.margin_mw):
        return Text(f"{label} has no limit")
    figure = f"{label} {mw(margin.margin_mw)}"
    share = f"  {percent(margin.margin_share)}  {fixed(margin.margin_sigmas, 1, 'sigma')}"
    return Text.assemble(
        Tone.STRONG(figure) if tone is Tone.PLAIN else tone.marked(figure), f"{share}  {margin.limit}"
    )


def _risk(risk: Olb | Weighted) -> str:
    chance = f"P(out) {probability(risk.outage_probability)}"
    if risk.outage_probability < 1e-12:
        return chance
    cost = next(
        (significant(risk.eoc / size) + mark for size, mark in ((1e6, "M"), (1e3, "k")) if risk.eoc >= size),
        significant(risk.eoc),
    )
    return f"{chance}  EDNS {significant(risk.edns_mw, 'MW')}  EUE {significant(risk.eue_mwh, 'MWh')}  EOC {cost}"
