"""The parameters that a picture can have for its axes."""

import numpy as np

from ...errors import InputError
from .composite import Composite
from .pictures import Axis


def drawable(composite: Composite) -> list[str]:
    """In the study's order. A switch, of the weather or of an element, has nothing between its values."""
    point = composite.point
    switches = {point.parameter_name(condition.parameter) for condition in composite.settings.condition}
    return [
        name
        for name in composite.parameters.present
        if name not in switches
        and not (point.settings.parameter[name].of or "").casefold().endswith(".status")
    ]


def chosen_axes(composite: Composite, axes: tuple[str, str] | None) -> tuple[str, str]:
    """Those asked for, else the study's, else its first two parameters."""
    names = [
        composite.point.parameter_name(name)
        for name in axes or composite.settings.axes or drawable(composite)[:2]
    ]
    if len(set(names)) < 2:
        raise InputError("a contour needs two parameters: add them to the study's [parameter] table")
    return names[0], names[1]


def axis_of(composite: Composite, name: str, points: int) -> Axis:
    parameters = composite.parameters
    if name in parameters.missing:
        raise InputError(parameters.missing[name])
    values = np.linspace(*parameters.span(name, composite.knots(name)), points)
    return Axis(name, parameters.unit(name), values, parameters.present[name])
