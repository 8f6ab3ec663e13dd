"""The contingencies that a `[trm]` or `[olb]` table lists, and the grid after each."""

from collections.abc import Sequence
from typing import Literal

from ..errors import UnknownElement
from ..grid.model.keys import elements_of
from ..grid.powerflow.settings import NoSolution
from ..grid.powerflow.solve import PowerFlow, solve
from .components import Component, default_component, without
from .outage_names import resolve_outage
from .point import OperatingPoint

Listed = Sequence[str] | Literal["all"]


def listed_outages(point: OperatingPoint, listed: Listed) -> list[Component]:
    """Those that are in service. One that this snapshot's network lacks is warned of."""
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
    if any(record.name == name for record in point.settings.component):
        return next((each for each in point.components if each.name == name), None)
    kind, _, label = name.partition(".")
    row = elements_of(kind, point.network.names).row(label)
    default = default_component(kind, row, point.settings.unit, point.network.names)
    for each in point.components:
        if each[1:4] == default[1:4]:
            return each._replace(name=name)
    on = {"branch": point.network.branches.on, "gen": point.network.gens.on, "bus": point.flow.energised}[
        kind
    ]
    return default if on[row] else None


def flow_after(flow: PowerFlow, outage: Component) -> PowerFlow | None:
    """None where the grid has no solution."""
    try:
        return solve(without(flow.network, [outage]), flow.settings, near=flow)
    except NoSolution:
        return None
