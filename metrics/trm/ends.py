"""A transfer's source and sink, as the study writes them."""

import math
from typing import NamedTuple

from ...errors import InputError
from ...grid.arrays import Ints
from ...grid.model.network import Network


class Part(NamedTuple):
    """A bus or an area, and its share of one end."""

    name: str
    rows: Ints | list[int]  # of its buses
    share: float

    @property
    def is_area(self) -> bool:
        return self.name.startswith("area.")


def parts_of(end: str | dict[str, float], network: Network) -> list[Part]:
    """Shares are in proportion: they need not add up to 1."""
    shares = {end: 1.0} if isinstance(end, str) else end
    if not all(0 <= share < math.inf for share in shares.values()) or not any(shares.values()):
        raise InputError("shares must be 0 or more, and one of them above 0")
    parts: dict[str, Part] = {}
    for text, share in shares.items():
        kind, _, element = text.strip().partition(".")
        if kind.casefold() == "bus":
            row = network.names.bus.row(element)
            part = Part(f"bus.{network.names.bus.labels[row]}", [row], share)
        elif kind.casefold() == "area":
            part = Part(f"area.{network.names.area(element)}", network.area_buses(element), share)
        else:
            raise InputError(f"'{text}' should be bus.NUMBER or area.NAME")
        if part.name in parts:
            raise InputError(f"{part.name} is there twice")
        parts[part.name] = part
    return [part for part in parts.values() if part.share > 0]
