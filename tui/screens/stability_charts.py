"""The stability screen's charts of one event."""

import numpy as np

from ...metrics.labels import Labels
from ...metrics.stability.pictures import ShareCurves, SwingCurves
from ..number_format import percent
from ..plots.axis import Axis
from ..plots.chart import Chart
from ..tones import Tone
from ..widgets.risk_contour import amount, plot_axis

FAULT_NAMES = {"three_phase": "3-phase", "two_phase": "2-phase", "single_phase": "1-phase"}
_UNIT_MARKS = "abc"
_MOST_SWINGS = 24
_WIDEST_DEGREES = 270


def share_chart(curves: ShareCurves) -> Chart:
    axis = curves.axis

    def readout(x: float, _: float) -> str:
        shares = (percent(float(np.interp(x, axis.values, share))) for share in curves.shares)
        words = (f"{name} {share}" for name, share in zip(FAULT_NAMES.values(), shares, strict=True))
        return f"{amount(x, axis.unit)}: {', '.join(words)}"

    most = 100 * np.nanmax(curves.shares, initial=0)
    top = next((size for size in (10, 20, 50) if most <= size), 100)
    chart = Chart(plot_axis(axis), Axis("% of the line", 0, top), readout)
    chart.vertical(axis.present, "now", Tone.STRONG, "│")
    if (unsolved := np.isnan(curves.shares[0])).any():
        chart.points(axis.values[unsolved], np.full(unsolved.sum(), top), "?", "no solution")
    for name, share in reversed(list(zip(FAULT_NAMES.values(), curves.shares, strict=True))):
        chart.line(axis.values, 100 * share, name[0], name)
    return chart


def swing_chart(curves: SwingCurves, labels: Labels) -> Chart:
    """The units that swing furthest are named. One that slips leaves the chart."""
    seconds, degrees = curves.seconds, curves.degrees
    plants: dict[str, int] = {}  # units at one bus swing much alike, so only the first is named
    for row, unit in enumerate(curves.units):
        plants.setdefault(unit.partition(":")[0], row)
    named = [
        (mark, curves.units[row], degrees[row])
        for mark, row in zip(_UNIT_MARKS, plants.values(), strict=False)
    ]

    def readout(x: float, _: float) -> str:
        return f"{x:.2f} s: " + ", ".join(
            f"{labels.gen(unit)} at {np.interp(x, seconds, row):.0f}°" for _, unit, row in named
        )

    upright = Axis.around("rotor angle (degrees)", np.clip(degrees, -_WIDEST_DEGREES, _WIDEST_DEGREES))
    chart = Chart(Axis("time (s)", 0, float(seconds[-1])), upright, readout)
    chart.vertical(curves.clearing_s, "cleared", Tone.QUIET, "│")
    for row in degrees[list(plants.values())[len(named) : _MOST_SWINGS]]:
        chart.line(seconds, row, None, "others", Tone.QUIET)
    for mark, unit, row in reversed(named):
        chart.line(
            seconds,
            row,
            mark,
            labels.element(f"gen.{unit}"),
            Tone.STRONG if unit in curves.slipping else Tone.PLAIN,
        )
    return chart
