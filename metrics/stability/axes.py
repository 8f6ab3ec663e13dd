"""The parameters that a picture can have for its axes. Light to import."""

from typing import TYPE_CHECKING

from ...errors import InputError
from ..settings import Settings

if TYPE_CHECKING:
    from ..point import OperatingPoint


def drawable(settings: Settings) -> list[str]:
    """In the study's order. A weather condition or an element's status is left out, as it is not continuous."""
    switches = {condition.parameter.casefold() for condition in settings.stability.condition}
    return [
        name
        for name, parameter in settings.parameter.items()
        if name.casefold() not in switches and not (parameter.of or "").casefold().endswith(".status")
    ]


def chosen_axes(settings: Settings, axes: tuple[str, str] | None = None) -> tuple[str, str]:
    """Those asked for, else the study's, else its first two parameters; as the study spells them."""
    spelled = {name.casefold(): name for name in settings.parameter}
    names = [
        spelled.get(name.casefold(), name)
        for name in axes or settings.stability.axes or drawable(settings)[:2]
    ]
    if len(set(names)) < 2:
        raise InputError("a contour needs two parameters: add them to the study's [parameter] table")
    return names[0], names[1]


def position(point: "OperatingPoint", axes: tuple[str, str] | None = None) -> tuple[float, float]:
    """Where a point stands in the plane."""
    x, y = chosen_axes(point.settings, axes)
    return point.parameter(x), point.parameter(y)
