"""The margin to voltage collapse, through any other limit."""

from typing import NamedTuple

from msgspec.structs import replace

from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ..limit import Limit
from ..point import OperatingPoint
from .demand import BoundaryPath, DemandSpace
from .margin import rise_past_limits


class Collapse(NamedTuple):
    legs: tuple[BoundaryPath, ...]  # a second one starts where the policy's units have nothing left

    @property
    def margin_mw(self) -> float:
        return sum(leg.margin_mw for leg in self.legs)

    @property
    def limit(self) -> Limit:
        last = self.legs[-1]
        return Limit("stalled") if last.cpf.exhausted else last.limit


def intact_collapse(point: OperatingPoint) -> Collapse | None:
    """None where there is no demand to raise. Ask through `point.shared`."""
    rise = point.shared(rise_past_limits)
    return rise and _on_to_collapse(rise)


def collapse_sensitivities(point: OperatingPoint) -> Sensitivities | None:
    """Of the margin to collapse. None where the policy's units run out before it."""
    collapse = point.shared(intact_collapse)
    return collapse.legs[0].margin_sensitivities if collapse and not collapse.legs[0].cpf.exhausted else None


def collapse_of(space: DemandSpace) -> Collapse | None:
    rise = DemandSpace(space.flow, replace(space.settings, limits=()), space.listed).rise()
    return rise and _on_to_collapse(rise)


def _on_to_collapse(rise: BoundaryPath) -> Collapse:
    """Once the policy's units have nothing left, all rise in proportion, past Pmax."""
    if not rise.cpf.exhausted:
        return Collapse((rise,))
    try:
        flow = rise.cpf.arrived()
    except NoSolution:
        return Collapse((rise,))
    beyond = DemandSpace(flow, replace(rise.space.settings, policy="proportional"), rise.space.listed).rise()
    return Collapse((rise, beyond) if beyond else (rise,))
