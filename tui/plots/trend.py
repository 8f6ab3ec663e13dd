"""A headline over time."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from ..tones import Tone
from ..view import View
from .axis import Axis
from .chart import Chart

_STEPS = (
    1,
    5,
    15,
    60,
    300,
    900,
    1800,
    *(3600 * hours for hours in (1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 2160, 8760)),
)


def recent_span(view: View) -> timedelta:
    """Six hours, or longer where that would hold fewer than 24 snapshots."""
    return max(timedelta(hours=6), view.time - view.history.step(view.time, -24))


def trend_chart(
    view: View, path: str, label: str, start: datetime, end: datetime, buckets: int, scale: float = 1
) -> Chart:
    """Each bucket is drawn from its least to its greatest value, so no peak is lost."""
    trend = view.history.trend(path, start, end, buckets)
    first, last = start.timestamp(), max(end.timestamp(), start.timestamp() + 1)
    times = first + (np.arange(buckets) + 0.5) * (last - first) / buckets

    def ticks(most: int) -> Sequence[tuple[float, str]]:
        step = next((step for step in _STEPS if (last - first) / step <= most), _STEPS[-1])
        offset = (start.astimezone(view.study.zone).utcoffset() or timedelta()).total_seconds()
        marks = np.arange(math.ceil((first + offset) / step) * step - offset, last + 1e-3, step)
        form = "%b %d" if step >= 86400 else "%H:%M" if step >= 60 else "%H:%M:%S"
        return [(mark, view.clock(datetime.fromtimestamp(mark, view.study.zone), form)) for mark in marks]

    low, high = trend.low * scale, trend.high * scale
    x = Axis(f"from {view.clock(start, '%Y-%m-%d %H:%M %Z')}", first, last, own_ticks=ticks)
    chart = Chart(x, Axis.around(label, low, high))
    if view.time < end:
        chart.vertical(view.time.timestamp(), "cursor", Tone.QUIET)
    chart.line(np.repeat(times, 2), np.stack([low, high], axis=1).ravel())
    if trend.failed.any():
        chart.points(
            times[trend.failed], np.full(trend.failed.sum(), chart.y.low), "?", "not computed", Tone.FAILED
        )
    return chart
