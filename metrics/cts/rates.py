"""How often each event happens and how long it lasts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Floats, Ints
from ..components import HOURS_A_YEAR, Component
from ..outage_names import MAINTENANCE


class OutageRates(NamedTuple):
    """Failure and maintenance data, each (components,)."""

    per_year: Floats
    hours: Floats
    maintenance_per_year: Floats
    maintenance_hours: Floats


class OutageEvents(NamedTuple):
    """Each component's failure, each pair's, then each failure during another's maintenance."""

    outage: Ints  # its row among the outages that were solved: the singles, then the pairs
    first: Ints
    second: Ints  # -1 for a single failure
    maintained: Ints  # `first` or `second`, else -1
    rate_per_year: Floats
    hours: Floats

    def names(self, components: Sequence[Component], rows: Ints) -> list[str]:
        """`L1`, `L1+L2`, or `L1 (maintenance)+L2`, in the components' order."""

        def name(component: int, maintained: int) -> str:
            return components[component].name + (MAINTENANCE if component == maintained else "")

        columns = (column[rows].tolist() for column in (self.first, self.second, self.maintained))
        return [
            components[a].name if b < 0 else f"{name(a, maintained)}+{name(b, maintained)}"
            for a, b, maintained in zip(*columns, strict=True)
        ]


def rates_of(components: Sequence[Component]) -> OutageRates:
    table = np.array(
        [(c.rate_per_year, c.repair_hours, c.maintenance_per_year, c.maintenance_hours) for c in components],
        float,
    )
    return OutageRates(*table.reshape(-1, 4).T.copy())


def events_of(rates: OutageRates, pairs: Ints) -> OutageEvents:
    """`pairs` is (pairs, 2) components, the earlier first. An event that never happens is left out."""
    rate, hours, count = rates.per_year, rates.hours, len(rates.per_year)
    singles, outages, (a, b) = np.arange(count), count + np.arange(len(pairs)), pairs.T
    none, overlap = np.full(count + len(pairs), -1), hours[a] + hours[b]
    kinds = [
        (singles, singles, none[:count], none[:count], rate, hours),
        (
            outages,
            a,
            b,
            none[count:],
            rate[a] * rate[b] * overlap / HOURS_A_YEAR,
            hours[a] * hours[b] / overlap,
        ),
    ]
    for maintained, failed in ((a, b), (b, a)) if rates.maintenance_per_year.any() else ():
        planned = rates.maintenance_hours[maintained]
        during = rates.maintenance_per_year[maintained] * rate[failed] * planned / HOURS_A_YEAR
        kinds.append((outages, a, b, maintained, during, planned * hours[failed] / (planned + hours[failed])))
    columns = [np.concatenate(column) for column in zip(*kinds, strict=True)]
    happens = OutageEvents(*columns).rate_per_year > 0
    return OutageEvents(*(column[happens] for column in columns))
