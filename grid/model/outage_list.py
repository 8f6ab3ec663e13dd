"""The contingencies of the user's own list, as they fall on one network."""

from typing import NamedTuple


class ListedOutage(NamedTuple):
    """Its elements are rows of the network's tables."""

    name: str
    branches: tuple[int, ...] = ()
    gens: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()
    failure: tuple[float, float] | None = None  # times a year and hours out, which few lists give


class OutageList(NamedTuple):
    outages: tuple[ListedOutage, ...] = ()
    left_out: tuple[str, ...] = ()  # the names of the contingencies that cannot be run whole
    unused_statements: int = 0  # outside those contingencies
