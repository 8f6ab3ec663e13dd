"""A transfer's source and sink in a snapshot whose own case lacks some of their buses."""

import msgspec
import numpy as np

from ...errors import UnknownElement
from ...grid.model.naming import voltage_level
from ...grid.model.network import Network
from ..point import OperatingPoint
from .participants import participants_of
from .settings import Transfer


def present_transfers(point: OperatingPoint) -> dict[str, Transfer]:
    """By name, for `point.shared`. One with nothing left of an end is left out, and every departure is a warning."""
    transfers = {}
    for transfer in point.settings.trm.transfer:
        source, sink = (_present_end(point, transfer.name, end) for end in (transfer.source, transfer.sink))
        if source and sink:
            transfers[transfer.name] = msgspec.structs.replace(transfer, source=source, sink=sink)
    return transfers


def _present_end(point: OperatingPoint, name: str, end: str | dict[str, float]) -> dict[str, float]:
    shares: dict[str, float] = {}
    for text, share in ({end: 1.0} if isinstance(end, str) else end).items():
        try:
            present = participants_of(text, point.network)[0].name
        except UnknownElement as error:
            if not (present := _main_bus_of_level(text, point.network)):
                point.warn(f"transfer {name} goes without {text}: {error}")
                continue
            point.warn(f"transfer {name} uses {point.labels.element(present)}, as this case has no {text}")
        if share > 0:
            shares[present] = shares.get(present, 0.0) + share
    return shares


def _main_bus_of_level(text: str, network: Network) -> str | None:
    """Switching a busbar renames buses. This is the one with most branches in the same voltage level."""
    kind, _, name = text.strip().partition(".")
    level, branches = voltage_level(name.strip()).casefold(), network.branches
    rows = [row for row, each in enumerate(network.buses.name) if voltage_level(each).casefold() == level]
    if kind.casefold() != "bus" or not rows:
        return None
    ends = np.concatenate([branches.from_bus[branches.on], branches.to_bus[branches.on]])
    return f"bus.{network.names.bus.keys[max(rows, key=lambda row: np.count_nonzero(ends == row))]}"
