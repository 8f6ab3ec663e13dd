"""The limits that are broken at a transfer's capability without ending it: one row for each, with its worst outage."""

from collections import Counter
from collections.abc import Collection, Mapping

from ...grid.powerflow.solution import PowerFlow
from ..limit import Limit
from .result import SetAside
from .screening import AT_LIMIT, Broken, Reading, Readings, broken_intact


def limits_set_aside(
    carrying: PowerFlow, limits: Collection[str], after: Mapping[str, Readings]
) -> list[SetAside]:
    """From the intact grid with the transfer on it, and from its outages by name. Overloads come first, the worst leading."""
    worst: dict[Broken, tuple[Reading, str]] = {}
    counts: Counter[Broken] = Counter()
    for name, readings in after.items():
        for broken, reading in readings.items():
            counts[broken] += 1
            if broken not in worst or reading.excess > worst[broken][0].excess + AT_LIMIT:
                worst[broken] = reading, name
    rows = {broken: (reading.value, name, counts[broken]) for broken, (reading, name) in worst.items()}
    intact = {
        broken: (reading.value, None, 0)
        for broken, reading in broken_intact(carrying, limits, emergency=False).items()
    }
    names, found = carrying.network.names, []
    for (kind, row), (value, name, count) in (rows | intact).items():
        element = f"branch.{names.branch.keys[row]}" if kind == "thermal" else f"bus.{names.bus.keys[row]}"
        found.append(SetAside(Limit(kind, element, name), value, count))
    return sorted(
        found, key=lambda each: (each.limit.kind != "thermal", -round(abs((each.value or 1) - 1), 6))
    )
