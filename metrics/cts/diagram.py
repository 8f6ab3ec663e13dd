"""The screening diagram: every solved event's frequency against the loading that it leaves."""

import math

import numpy as np

from ...grid.model.changes import Change
from ..point import OperatingPoint
from .outages import section_outages
from .pictures import ScreeningDiagram

_STEPS_A_DECADE, _STEPS_A_LIMIT = 20, 200


def screening_diagrams(point: OperatingPoint, level: float = 1.0) -> dict[str, ScreeningDiagram]:
    """By section, at a value of `system.scale`. Raises `NoSolution` where the intact grid has none there."""
    if level != 1:
        point = point.changed([Change("system.scale", level)])
    outages, count = point.shared(section_outages), len(point.components)
    events, diagrams = outages.events, {}
    pairs = math.comb(count, 2) if point.settings.cts.order == 2 else 0
    left_out = pairs - len(outages.pairs)
    for index, section in enumerate(point.settings.cts.section):
        rows, loading = np.flatnonzero(outages.happens[:, index]), outages.loading[:, index]
        across = np.nan_to_num(loading * _STEPS_A_LIMIT, nan=-1)
        places = np.stack(
            [across, np.log10(events.rate_per_year) * _STEPS_A_DECADE, outages.unsolved], axis=1
        )
        rows = rows[np.sort(np.unique(np.floor(places[rows]), axis=0, return_index=True)[1])]
        diagrams[section.name] = ScreeningDiagram(
            float(outages.intact_loading[index]),
            events.names(point.components, rows),
            events.rate_per_year[rows],
            loading[rows],
            outages.unsolved[rows],
            events.second[rows] < 0,
            left_out,
        )
    return diagrams
