"""The charts of the adequacy screen."""

import numpy as np

from ...grid.arrays import Floats
from ...metrics.adequacy.pictures import BranchFlows, Curve, RiskCurves
from ...metrics.adequacy.result import NEGLIGIBLE, Adequacy
from ..number_format import mw, probability, significant
from ..plots.axis import Axis
from ..plots.chart import Chart
from ..tones import Tone

MEASURES = {"lolp": "LOLP", "eue_mwh": "EUE, MWh"}
_DECADES = 8  # shown below the top of a curve, unless the present point is lower still


def risk_chart(curves: RiskCurves, result: Adequacy, measure: str, area: str | None) -> Chart:
    """One of `MEASURES` against load, for the system and perhaps for one of its areas."""
    drawn: dict[str, tuple[Curve, str | None, Tone]] = {}
    drawn["generation alone"] = (curves.generation, "o", Tone.QUIET)
    if area in curves.areas:
        drawn[f"area {area}"] = (curves.areas[area], "+", Tone.PLAIN)
    drawn["with transmission"] = (curves.composite, None, Tone.STRONG)
    now = max(getattr(result.composite, measure), NEGLIGIBLE)
    values = np.concatenate([getattr(curve, measure) for curve, _, _ in drawn.values()])
    least = max(min(values.max() / 10**_DECADES, now / 10), NEGLIGIBLE)
    y = Axis.around(MEASURES[measure], values.clip(least), now, log=True)
    show = probability if measure == "lolp" else lambda value: significant(value, "MWh")

    def readout(load_mw: float, _: float) -> str:
        alone, both = (
            _log_interpolated(load_mw, each.load_mw, getattr(each, measure))
            for each in (curves.generation, curves.composite)
        )
        return f"{mw(load_mw)}: {show(both)}, generation alone {show(alone)}"

    if measure == "lolp":
        y = Axis(y.label, min(y.low, 0.1), min(y.high, 1.0), log=True)
    chart = Chart(Axis.around("load, MW", curves.generation.load_mw, result.load_mw, margin=0), y, readout)
    for label, (curve, mark, tone) in drawn.items():
        chart.line(curve.load_mw, getattr(curve, measure), mark, label, tone)
    chart.here(result.load_mw, now)
    return chart


def flow_chart(flows: BranchFlows) -> Chart:
    """The chance of a higher flow, in each direction that has one."""
    likely = flows.exceedance[flows.exceedance >= NEGLIGIBLE]
    y = Axis("chance of more", min(Axis.around("", likely, log=True).low, 0.01), 1.0, log=True)

    def readout(flow_mw: float, _: float) -> str:
        chances = (probability(_log_interpolated(flow_mw, flows.flow_mw, each)) for each in flows.exceedance)
        ways = (f"{direction(flows, side)} {chance}" for side, chance in enumerate(chances))
        return f"over {mw(flow_mw)}: {', '.join(ways)}"

    chart = Chart(Axis("flow, MW", 0, float(flows.flow_mw[-1])), y, readout)
    chart.vertical(flows.limit_mw, f"limit {mw(flows.limit_mw)}")
    for side, mark in (1 - flows.side, "o"), (flows.side, None):
        shown = np.count_nonzero(flows.exceedance[side] >= y.low)
        if shown:  # one point more takes the line down to the axis, where the flows end
            chance = flows.exceedance[side, : shown + 1].clip(y.low)
            chart.line(
                flows.flow_mw[: shown + 1],
                chance,
                mark,
                direction(flows, side),
                Tone.QUIET if mark else Tone.STRONG,
            )
    return chart


def direction(flows: BranchFlows, side: int) -> str:
    return f"{flows.ends[side]} to {flows.ends[1 - side]}"


def _log_interpolated(x: float, xs: Floats, values: Floats) -> float:
    """Between two points, as the line runs on a log axis."""
    return float(np.exp(np.interp(x, xs, np.log(np.maximum(values, 1e-300)))))
