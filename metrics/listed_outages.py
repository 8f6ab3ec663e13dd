"""The contingencies that a `[trm]` or `[olb]` table lists, and the grid after each."""

from collections.abc import Sequence
from typing import Literal

from ..errors import UnknownElement
from ..grid.controls.outer_loop import solve_after_outage
from ..grid.model.keys import elements_of
from ..grid.powerflow.settings import NoSolution
from ..grid.powerflow.solution import PowerFlow
from .components import Component, default_component, without
from .outage_names import component_names, resolve_outage
from .point import OperatingPoint


def listed_outages(point: OperatingPoint, listed: Sequence[str] | Literal["all"]) -> list[Component]:
    """The listed contingencies that are in service, with a warning for any that this network lacks."""
    if listed == "all":
        return point.components
    found: dict[str, Component] = {}
    for text in listed:
        try:
            name = resolve_outage(text, point.settings, point.network)
        except UnknownElement as error:
            point.warn(f"contingency {text} is left out: {error}")
            continue
        if component := _in_service(point, name):
            found[name] = component
    return list(found.values())


def _in_service(point: OperatingPoint, name: str) -> Component | None:
    if name in component_names(point.settings, point.network.outage_list):
        return next((each for each in point.components if each.name == name), None)
    kind, _, key = name.partition(".")
    row = elements_of(kind, point.network.names).row(key)
    default = default_component(kind, row, point.settings.unit, point.network.names)
    for each in point.components:
        if each.elements == default.elements:
            return each._replace(name=name)
    on = {"branch": point.network.branches.on, "gen": point.network.gens.on, "bus": point.flow.energised}
    return default if on[kind][row] else None


def flow_after(flow: PowerFlow, outage: Component) -> PowerFlow | None:
    """The post-contingency power flow, or None where it has no solution."""
    try:
        return solve_after_outage(flow, without(flow.network, [outage]))
    except NoSolution:
        return None
