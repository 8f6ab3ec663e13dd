"""The charts of the boundary screen."""

import math

import numpy as np

from ...grid.arrays import Floats
from ...metrics.labels import Labels
from ...metrics.olb.pictures import Plane, PvCurves
from ..number_format import mw, pu
from ..plots.axis import Axis
from ..plots.chart import Chart
from ..tones import Tone

_LIMIT_MARKS = {"collapse": "#", "thermal": "T", "voltage": "V", "overvoltage": "H", "generation": "G"}
_LIKELY = 0.95, 0.999


def plane_chart(plane: Plane, labels: Labels) -> Chart:
    centre, span = np.array(plane.centre), np.array([axis.high_mw - axis.low_mw for axis in plane[:2]])
    outline = (plane.outline - centre) / span

    def outside(x: Floats, y: Floats) -> np.ndarray:
        """Beyond the chord between the two rays on either side."""
        across, up = (x - centre[0]) / span[0], (y - centre[1]) / span[1]
        turns = np.arctan2(outline[:, 1], outline[:, 0])
        order = np.argsort(turns)
        after = np.searchsorted(turns[order], np.arctan2(up, across))
        first, chord = (
            outline[order[after - 1]],
            outline[order[after % len(order)]] - outline[order[after - 1]],
        )
        return chord[..., 0] * (up - first[..., 1]) - chord[..., 1] * (across - first[..., 0]) <= 0

    def readout(x: float, y: float) -> str:
        side = "outside" if outside(np.array(x), np.array(y)) else "inside"
        return f"{side} at {labels.element(plane.x.name)} {mw(x)}, {labels.element(plane.y.name)} {mw(y)}"

    across, up = (
        Axis(f"{labels.element(axis.name)} (MW)", axis.low_mw, axis.high_mw) for axis in (plane.x, plane.y)
    )
    chart = Chart(across, up, readout)
    chart.shade(outside, "·", "outside")
    turn = np.linspace(0, 2 * np.pi, 48)
    for probability in _LIKELY if plane.x.sigma_mw and plane.y.sigma_mw else ():
        sigmas = math.sqrt(-2 * math.log(1 - probability))
        ring = (
            plane.x.present_mw + sigmas * plane.x.sigma_mw * np.cos(turn),
            plane.y.present_mw + sigmas * plane.y.sigma_mw * np.sin(turn),
        )
        chart.line(*ring, label=", ".join(f"{100 * each:g}" for each in _LIKELY) + " % likely")
    for count, (name, curve) in reversed(list(enumerate(plane.contingencies.items(), 1))):
        label = labels.outage(name) + ("" if len(curve) else ": no inside found")
        chart.line(curve[:, 0], curve[:, 1], str(count), label, Tone.PLAIN if len(curve) else Tone.WARNING)
    for kind, curve in plane.limits.items():
        shares = np.array([chart.x.share(curve[:, 0]), chart.y.share(curve[:, 1])])
        seen = ((shares >= 0) & (shares <= 1)).all(axis=0).any()
        chart.line(curve[:, 0], curve[:, 1], _LIMIT_MARKS[kind], kind if seen else "", Tone.STRONG)
    return chart


def pv_chart(curves: PvCurves, limit_mw: float | None, limit_name: str, labels: Labels) -> Chart:
    """`limit_mw` is the margin, which is marked where another limit ends it before the curves end."""
    demand = curves.demand_mw
    weakest, vm = next(iter(curves.vm.items()))
    chart = Chart(
        Axis.around("demand (MW)", demand),
        Axis.around("voltage (pu)", *curves.vm.values()),
        lambda x, _: (
            f"{labels.element(f'bus.{weakest}')} {pu(float(np.interp(x, demand, vm)))} at {mw(x)}"
            if x <= demand[-1]
            else f"beyond {curves.end.in_words(labels)}"
        ),
    )
    if chart.y.low <= curves.vm_min:
        chart.horizontal(curves.vm_min, "lowest allowed", Tone.QUIET)
    if limit_mw is not None and limit_mw < 0.999 * (demand[-1] - demand[0]):
        chart.vertical(demand[0] + limit_mw, limit_name, Tone.STRONG)
    for (bus, values), mark in reversed(list(zip(curves.vm.items(), "*+.", strict=False))):
        chart.line(demand, values, mark, labels.element(f"bus.{bus}"))
    chart.points(demand[-1:], vm[-1:], _LIMIT_MARKS.get(curves.end.kind, "?"), curves.end.kind, Tone.STRONG)
    return chart
