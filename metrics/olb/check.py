"""Checking the `[olb]` table against the case when a study is opened."""

from ...errors import InputError, at
from ...grid.model.network import Network
from ..outage_names import resolve_outage
from ..settings import Settings


def check_olb(settings: Settings, network: Network) -> None:
    """Raises `InputError` naming the key."""
    olb = settings.olb
    with at("olb.buses"):
        if olb.buses == ():
            raise InputError("name at least one bus, or leave it out for every bus with load")
        rows = [network.names.bus.row(str(bus)) for bus in olb.buses or ()]
        if len(set(rows)) < len(rows):
            raise InputError(f"bus {network.names.bus.labels[max(rows, key=rows.count)]} is there twice")
    with at("olb.contingencies"):
        for name in () if olb.contingencies == "all" else olb.contingencies:
            resolve_outage(name, settings, network)
    if olb.policy == "economic" and len(network.gens) and not network.gens.cost[:, 4:].any():
        raise InputError("olb.policy: 'economic' needs the units' costs, and the case has none")
