"""What the dashboard draws of the sections. Light to import."""

from typing import NamedTuple

from ...grid.arrays import Flags, Floats


class ScreeningDiagram(NamedTuple):
    """The paper's screening diagram for one section. Of events that would be drawn as one, the first is kept."""

    intact_loading: float
    names: list[str]
    rate_per_year: Floats
    loading: Floats  # not a number for a total-outage
    unsolved: Flags
    single: Flags
    left_out: int  # pairs that were not solved
