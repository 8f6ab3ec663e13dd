"""The buses and areas that make up a transfer's source or sink."""

import math
from typing import NamedTuple

from ...errors import InputError
from ...grid.arrays import Ints
from ...grid.model.network import Network


class Participant(NamedTuple):
    """A bus or an area, and its participation factor in the source or the sink."""

    name: str
    rows: Ints | list[int]  # of its buses
    share: float

    @property
    def is_area(self) -> bool:
        return self.name.startswith("area.")


def participants_of(end: str | dict[str, float], network: Network) -> list[Participant]:
    """Shares are in proportion: they need not add up to 1."""
    shares = {end: 1.0} if isinstance(end, str) else end
    if not all(0 <= share < math.inf for share in shares.values()) or not any(shares.values()):
        raise InputError("shares must be 0 or more, and one of them above 0")
    participants: dict[str, Participant] = {}
    for text, share in shares.items():
        kind, _, element = text.strip().partition(".")
        if kind.casefold() == "bus":
            row = network.names.bus.row(element)
            participant = Participant(f"bus.{network.names.bus.keys[row]}", [row], share)
        elif kind.casefold() == "area":
            participant = Participant(
                f"area.{network.names.area(element)}", network.area_buses(element), share
            )
        else:
            raise InputError(f"'{text}' should be bus.NUMBER or area.NAME")
        if participant.name in participants:
            raise InputError(f"{participant.name} is there twice")
        participants[participant.name] = participant
    return [participant for participant in participants.values() if participant.share > 0]
