"""From the name of an event to the what-if that makes it happen. Light to import."""

import numpy as np

from ...errors import InputError
from ...grid.network import Network
from ..components import TYPICAL, ComponentRecord, resolve_component
from ..settings import Settings

MAINTENANCE = " (maintenance)"  # after the name of a component that is out for it


def changes_for(event: str, settings: Settings, network: Network) -> list[str]:
    """The changes that take out a component, or a pair such as `L1+L2`."""
    records = {record.name: record for record in settings.component}
    # A name may itself hold a plus sign.
    for names in [(event,), *((event[:i], event[i + 1 :]) for i, sign in enumerate(event) if sign == "+")]:
        names = [name if name in records else name.removesuffix(MAINTENANCE) for name in names]
        if all(name in records or (name.partition(".")[0] in TYPICAL and "+" not in name) for name in names):
            trips = [trip for name in names for trip in (records[name].trips if name in records else [name])]
            return _changes(trips, network)
    raise InputError(f"the study has no component '{event}'")


def _changes(trips: list[str], network: Network) -> list[str]:
    lost, names = resolve_component(ComponentRecord("", tuple(trips), 0.0, 1.0), network.names), network.names
    at_buses = np.isin(network.branches.from_bus, lost.buses) | np.isin(network.branches.to_bus, lost.buses)
    branches = dict.fromkeys([*lost.branches, *np.flatnonzero(at_buses).tolist()])
    gens = dict.fromkeys([*lost.gens, *np.flatnonzero(np.isin(network.gens.bus, lost.buses)).tolist()])
    return [
        *(f"branch.{names.branch.labels[row]}.status=0" for row in branches),
        *(f"gen.{names.gen.labels[row]}.status=0" for row in gens),
    ]
