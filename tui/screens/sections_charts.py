"""The screening diagram of a section."""

import numpy as np

from ...metrics.cts.pictures import ScreeningDiagram
from ...metrics.labels import Labels
from ..number_format import percent, significant
from ..plots.axis import Axis
from ..plots.chart import Chart
from ..tones import Tone


def screening_chart(diagram: ScreeningDiagram, labels: Labels) -> Chart:
    """Total-outages have no loading, so they stand in a column of their own at the right, as in the paper."""
    loading, rate = 100 * diagram.loading, diagram.rate_per_year
    total = np.isnan(loading)
    across = Axis.around(
        "loading after the event, %", loading, [100.0, 100 * diagram.intact_loading], margin=0.1
    )
    up = Axis.around("events a year", rate, log=True)
    x = np.where(total, across.high, loading)

    def readout(at_x: float, at_y: float) -> str:
        nearest = np.hypot(across.share(x) - across.share(at_x), up.share(rate) - up.share(at_y)).argmin()
        outcome = "total-outage" if total[nearest] else percent(diagram.loading[nearest])
        return f"near {labels.outage_in_full(diagram.names[nearest])}: {outcome}, {significant(rate[nearest])} a year"

    chart = Chart(across, up, readout)
    chart.vertical(100 * diagram.intact_loading, "intact", Tone.QUIET, ":")
    chart.vertical(100, "limit")
    unsolved, over = diagram.unsolved & ~total, (loading >= 100) & ~diagram.unsolved
    within = (loading < 100) & ~diagram.unsolved
    for chosen, mark, label, tone in (
        (within & ~diagram.single, ".", "pair", Tone.PLAIN),
        (within & diagram.single, "o", "single", Tone.PLAIN),
        (over & ~diagram.single, "+", "pair over", Tone.WARNING),
        (total, "T", "total", Tone.STRONG),
        (unsolved, "?", "unsolved", Tone.FAILED),
        (over & diagram.single, "X", "single over", Tone.ALARM),
    ):
        if chosen.any():
            chart.points(x[chosen], rate[chosen], mark, label, tone)
    return chart
