"""Checking the unit records against the case when a study is opened."""

from ...errors import InputError, at
from ...grid.model.network import Network
from ..settings import Settings


def check_adequacy(settings: Settings, network: Network) -> None:
    """Raises `InputError` naming the key."""
    seen: set[int] = set()
    for unit in settings.unit:
        with at(f"unit {unit.gen}"):
            row = network.names.gen.row(str(unit.gen))
            if row in seen:
                raise InputError(f"generator {network.names.gen.labels[row]} has two records")
            seen.add(row)
            if unit.outage_rate + unit.derated_rate > 1:
                raise InputError("outage_rate and derated_rate add up to more than 1")
            if unit.derated_rate and not unit.derated_mw:
                raise InputError("derated_rate needs derated_mw, the MW that the derating takes away")
