"""The contingencies of the user's own list, as they fall on one network."""

from typing import NamedTuple

NO_RISK_OF_ITS_OWN = (0.0, 1.0)  # as the `failure` of an outage whose risk is counted elsewhere


class ListedOutage(NamedTuple):
    """Its elements are rows of the network's tables."""

    name: str
    branches: tuple[int, ...] = ()
    gens: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()
    failure: tuple[float, float] | None = None  # times a year and hours out, which few lists give

    @property
    def has_own_name(self) -> bool:
        """Whether the list spells it out. The others are named for their elements."""
        return not self.name.startswith(("branch.", "gen.", "bus."))


class OutageList(NamedTuple):
    outages: tuple[ListedOutage, ...] = ()
    left_out: tuple[str, ...] = ()  # the names of the contingencies that cannot be run whole
    unused_statements: int = 0  # outside those contingencies

    @property
    def spelled_out(self) -> list[ListedOutage]:
        return [outage for outage in self.outages if outage.has_own_name]
