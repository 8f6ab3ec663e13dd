"""The names of outages: reading one from a study, and turning one into the what-if that makes it happen.

Light to import.
"""

from collections.abc import Container

import numpy as np

from ..errors import InputError, UnknownElement, suggestion
from ..grid.model.keys import elements_of
from ..grid.model.names import Names
from ..grid.model.network import Network
from ..grid.model.outage_list import ListedOutage, OutageList
from .components import TYPICAL, ComponentRecord, default_outage, resolve_component
from .settings import Settings

MAINTENANCE = " (maintenance)"  # after the name of a component that is out for it


def component_names(settings: Settings, listed: OutageList) -> list[str]:
    """Of the outages that have a name of their own: the study's components and its list's contingencies."""
    return [each.name for each in (*settings.component, *listed.spelled_out)]


def trips_by_name(settings: Settings, listed: OutageList, names: Names) -> dict[str, tuple[str, ...]]:
    """What each of those takes out, as `branch.X`, `gen.X` and `bus.X`."""
    trips = {record.name: record.trips for record in settings.component}
    for outage in listed.spelled_out:
        trips[outage.name] = (
            *dict.fromkeys(_branch_trip(row, outage, names) for row in outage.branches),
            *(f"gen.{names.gen.keys[row]}" for row in outage.gens),
            *(f"bus.{names.bus.keys[row]}" for row in outage.buses),
        )
    return trips


def _branch_trip(row: int, outage: ListedOutage, names: Names) -> str:
    """A group of branches that goes whole is named once."""
    key, group = names.branch.keys[row], names.branch.tripping_with(row)
    is_whole = len(group) > 1 and set(group) <= set(outage.branches)
    return f"branch.{names.branch.outage_label_of(key) if is_whole else key}"


def resolve_outage(text: str, settings: Settings, network: Network) -> str:
    """A component's name as results spell it. `branch.X`, `gen.X` and `bus.X` need no record."""
    known, folded = component_names(settings, network.outage_list), text.strip().casefold()
    for name in known:
        if name.casefold() == folded:
            return name
    if folded in map(str.casefold, network.outage_list.left_out):
        raise UnknownElement(f"the list's contingency '{text}' cannot be run whole in this case")
    kind, _, element = text.strip().partition(".")
    if kind.casefold() not in TYPICAL:
        if len(called := outages_called(text, network.names)) == 1:
            return called[0]
        hint = suggestion(text, known) or "; name one, or write branch.X or gen.X"
        raise InputError(f"there is no component '{text}'{hint}")
    row = elements_of(kind.casefold(), network.names).row(element)
    return default_outage(kind.casefold(), row, network.names)[0]


def outages_called(label: str, names: Names) -> list[str]:
    """`branch.KEY` and `gen.KEY` of the branch and the unit that go by this label, if any does."""
    return [
        default_outage(kind, elements.row(label), names)[0]
        for kind, elements in (("branch", names.branch), ("gen", names.gen))
        if label in elements
    ]


def components_in(event: str, listed: Container[str]) -> list[str]:
    """One name, or the two of a pair such as `L1+L2`. The `listed` components' names may hold a plus sign."""
    pairs = ((event[:i], event[i + 1 :]) for i, sign in enumerate(event) if sign == "+")
    for parts in [(event,), *pairs]:
        names = [name if name in listed else name.removesuffix(MAINTENANCE) for name in parts]
        if all(name in listed or (name.partition(".")[0] in TYPICAL and "+" not in name) for name in names):
            return names
    return [event]


def changes_for(event: str, settings: Settings, network: Network) -> list[str]:
    """The changes that take out a component or a pair."""
    listed = trips_by_name(settings, network.outage_list, network.names)
    trips = [
        trip
        for name in components_in(event, listed)
        for trip in (listed[name] if name in listed else _default_trips(name, network.names))
    ]
    lost, names = resolve_component(ComponentRecord("", tuple(trips), 0.0, 1.0), network.names), network.names
    at_buses = np.isin(network.branches.from_bus, lost.buses) | np.isin(network.branches.to_bus, lost.buses)
    branches = dict.fromkeys([*lost.branches, *np.flatnonzero(at_buses).tolist()])
    gens = dict.fromkeys([*lost.gens, *np.flatnonzero(np.isin(network.gens.bus, lost.buses)).tolist()])
    return [
        *(f"branch.{names.branch.keys[row]}.status=0" for row in branches),
        *(f"gen.{names.gen.keys[row]}.status=0" for row in gens),
    ]


def _default_trips(name: str, names: Names) -> list[str]:
    """Of an outage that is named for an element: a branch takes its whole group with it."""
    kind, _, element = name.partition(".")
    if kind != "branch":
        return [name]
    return [
        f"branch.{names.branch.keys[row]}" for row in names.branch.tripping_with(names.branch.row(element))
    ]
