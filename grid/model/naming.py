"""What people might call each element, best first. `Elements` takes the first that is no other element's.

A bus is known by its name. A branch or a unit with no name of its own is known by the names of its buses.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_NODE_SUFFIX = re.compile(r"_\d+(#\d+)?$")  # IIDM names a bus after its voltage level, with this added


class Place(NamedTuple):
    """A bus, as the elements at it are named."""

    number: int
    name: str  # "" where the case has none
    kv: float  # 0 where unknown

    def __str__(self) -> str:
        return self.name or str(self.number)


def names_at(places: tuple[Place, ...], suffix: str) -> Iterator[str]:
    """For a bus or a unit at one place, or a branch between two. `suffix` is `:ID`, or empty if it is alone there."""
    if not any(place.name for place in places):
        return
    first, last = places[0], places[-1]
    ends = "-".join(map(str, places))
    if first.kv and last.kv and first.kv != last.kv:
        voltages = f"{first.kv:g}/{last.kv:g}kV"
        if substation := _substation(first, last):
            yield f"{substation} {voltages}{suffix}"
            if first.name != last.name:
                yield f"{first.name}-{last.name.rpartition(' ')[2]} {voltages}{suffix}"
        yield f"{ends} {voltages}{suffix}"
    yield ends + suffix
    if first.kv and first.kv == last.kv:
        yield f"{ends} {first.kv:g}kV{suffix}"


def voltage_level(bus_name: str) -> str:
    return _NODE_SUFFIX.sub("", bus_name)


def _substation(first: Place, last: Place) -> str:
    """What the names of a transformer's buses share, if they differ at most by a last word that has a digit."""
    if first.name == last.name:
        return first.name
    (stem, _, tail), (other_stem, _, other_tail) = first.name.rpartition(" "), last.name.rpartition(" ")
    numbered = all(any(map(str.isdigit, word)) for word in (tail, other_tail))
    names_no_place = (tail, other_tail) == (str(first.number), str(last.number))  # as in `Bus 4` and `Bus 5`
    return stem if stem == other_stem and numbered and not names_no_place else ""
