"""What the boundary screen draws. Light to import, and never stored."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...grid.arrays import Floats, Ints
from ...grid.model.network import Network
from ..limit import Limit


class DemandAxis(NamedTuple):
    name: str  # bus.X or area.X
    present_mw: float
    sigma_mw: float
    low_mw: float
    high_mw: float


class Plane(NamedTuple):
    """Curves are (points, 2) demands in MW, with not a number where they break."""

    x: DemandAxis
    y: DemandAxis
    centre: tuple[float, float]  # a point inside the intact boundary
    outline: Floats  # that boundary all the way round `centre`, cut off far outside the axes
    limits: dict[str, Floats]  # by kind, each as if it were the only one
    contingencies: dict[str, Floats]  # with no points where none of this plane was found inside
    set_aside: int  # the standing limits left out, where these two demands cannot clear them


class PvCurves(NamedTuple):
    demand_mw: Floats  # (points,) at the study's buses, from the present up
    vm: dict[str, Floats]  # by bus, the weakest first
    vm_min: float  # of the weakest
    end: Limit


def axis_buses(text: str, network: Network) -> tuple[str, Ints]:
    """The name and buses of `bus.X`, `area.X` or a bare bus."""
    kind, _, element = text.strip().partition(".")
    if kind.casefold() == "area":
        return f"area.{network.names.area(element)}", network.area_buses(element)
    if not text.strip():
        raise InputError("name a bus or an area, as bus.3 or area.North")
    row = network.names.bus.row(element if kind.casefold() == "bus" else text)
    return f"bus.{network.names.bus.keys[row]}", np.array([row])
