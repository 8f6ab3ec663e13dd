"""The ranking over a year: each level's risk, weighted by how long the load stays nearest to it. Light to import."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from .result import Cts, Level

PRESENT = "1.0"
_LONGEST_GAP = 3  # a sample stands for at most this many of the usual intervals; the rest was not recorded


class AnnualRanking(NamedTuple):
    hours: float  # that the history covers
    shares: dict[str, float]  # of that time, by level
    # The share of time well above every level, or at one with no solution. The risk of that time is understated.
    uncovered: float
    risk: float
    components: dict[str, float]  # highest risk first


def levels_of(cts: Cts, section: str) -> dict[str, Level]:
    """The study's levels and the present one, from the lowest up."""
    now = cts.sections[section]
    levels = {**now.levels, PRESENT: Level(cts.load_mw, now.loading, now.risk, now.components, now.events)}
    return dict(sorted(levels.items(), key=lambda item: float(item[0])))


def annual_ranking(cts: Cts, section: str, load_mw: Sequence[tuple[datetime, float]]) -> AnnualRanking | None:
    """From a history's `powerflow/load_mw`, oldest first. None with fewer than two levels or two samples."""
    levels = levels_of(cts, section)
    if len(levels) < 2 or len(load_mw) < 2:
        return None
    gaps = np.diff([time.timestamp() for time, _ in load_mw]) / 3600
    usual = float(np.median(gaps))
    hours = np.minimum(np.append(gaps, usual), _LONGEST_GAP * usual)
    loads, centres = (
        np.array([mw for _, mw in load_mw]),
        np.array([level.load_mw for level in levels.values()]),
    )
    nearest = np.abs(loads[:, None] - centres).argmin(axis=1)
    shares = dict(zip(levels, (np.bincount(nearest, hours, len(levels)) / hours.sum()).tolist(), strict=True))
    unsolved = np.isnan([level.risk for level in levels.values()])
    uncovered = unsolved[nearest] | (loads > centres[-1] + (centres[-1] - centres[-2]) / 2)
    components: dict[str, float] = defaultdict(float)
    for scale, level in levels.items():
        for name, risk in level.components.items():
            components[name] += shares[scale] * risk
    return AnnualRanking(
        float(hours.sum()),
        shares,
        float(hours[uncovered].sum() / hours.sum()),
        sum(shares[scale] * level.risk for scale, level in levels.items() if not math.isnan(level.risk)),
        dict(sorted(components.items(), key=lambda item: -item[1])),
    )
