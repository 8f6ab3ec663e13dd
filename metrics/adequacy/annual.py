"""The annual indices of generation."""

import numpy as np

from ...grid.supply.outage_table import ExactTable, QuadraticTable
from .result import Annual
from .settings import Profile


def annual_indices(table: ExactTable | QuadraticTable, profile: Profile) -> Annual:
    """Each load lasts until the next. The last, and one before a hole of over a day, last a usual step."""
    steps = np.diff(profile.seconds) / 3600
    usual = float(np.median(steps)) if len(steps) else 1.0
    hours = np.append(np.where(steps > max(25, 1.5 * usual), usual, steps), usual)
    lolp, short_mw = table.shortfall(np.array(profile.load_mw))
    days = np.flatnonzero(np.diff(profile.day, prepend=-1))
    at_peaks = np.maximum.reduceat(lolp, days)
    return Annual(float(lolp @ hours), float(at_peaks.sum()), float(short_mw @ hours), float(hours.sum()))
