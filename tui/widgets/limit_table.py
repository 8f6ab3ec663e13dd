"""The table of the limits that outages break, for the Outages screen and for what `assess` prints."""

from collections.abc import Callable
from typing import NamedTuple

from ...metrics.contingencies.result import Contingencies, LimitAtRisk
from ...metrics.labels import Labels
from ..number_format import mw, percent, pu
from ..tones import Tone
from .table import Column, label_column

_TROUBLE = {
    "collapse": "COLLAPSE",
    "overload": "overload",
    "low_voltage": "low",
    "high_voltage": "high",
    "voltage_drop": "drop",
    "voltage_rise": "rise",
}


class LimitTableRow(NamedTuple):
    limit: LimitAtRisk
    outage: str  # the worst, as the table of outages has it
    estimated: bool  # an overload on the way to a collapse
    lesser_buses: list[str]  # those with the same trouble after the same outage, which this row stands for

    @property
    def tone(self) -> Tone:
        return {"collapse": Tone.FAILED, "overload": Tone.ALARM}.get(self.limit.kind, Tone.WARNING)

    @property
    def trouble(self) -> str:
        count = len(self.lesser_buses)
        words = _TROUBLE[self.limit.kind] + (" already" if self.limit.standing else "")
        words += ", collapsing" if self.estimated else ""
        return words + (f", +{count} {'bus' if count == 1 else 'buses'}" if count else "")


def limit_rows(result: Contingencies, every_bus: bool = False) -> dict[str, LimitTableRow]:
    """One outage takes a whole neighbourhood out of its voltage limits, so the worst bus stands for the rest."""
    rows: dict[str, LimitTableRow] = {}
    leading: dict[tuple[str, str], str] = {}
    for key, limit in result.limits.items():
        leader = key
        if not (every_bus or limit.kind in ("overload", "collapse")):
            leader = leading.setdefault((limit.kind, limit.worst_event), key)
        if leader == key:
            estimated = limit.kind == "overload" and result.events[limit.worst_event].status == "unsolved"
            rows[key] = LimitTableRow(limit, result.row_of(limit.worst_event), estimated, [])
        else:
            rows[leader].lesser_buses.append(key)
    return rows


def place_of(key: str, labels: Labels) -> str:
    kind, _, element = key.partition(".")
    return labels.element(f"bus.{element}" if kind == "collapse" else key)


def value_after(limit: LimitAtRisk) -> str:
    return {"collapse": mw, "overload": percent}.get(limit.kind, pu)(limit.value)


def value_now(limit: LimitAtRisk) -> str:
    return (percent if limit.kind == "overload" else pu)(limit.before)


def limit_columns(labels: Callable[[], Labels]) -> list[Column]:
    def of_limit(_: str, row: LimitTableRow) -> str:
        return pu(row.limit.limit) if row.limit.kind not in ("overload", "collapse") else ""

    return [
        label_column("branch or bus", lambda key: place_of(key, labels()), 6),
        Column("trouble", "trouble", width=7),
        Column("after", lambda _, row: value_after(row.limit), str, 6),
        Column("now", lambda _, row: value_now(row.limit), str, 6, drop_order=1),
        Column("limit", of_limit, str, 6, drop_order=2),
        Column(
            "worst outage",
            lambda _, row: labels().outage_in_full(row.outage),
            width=6,
            holds_labels=True,
        ),
        Column("others", lambda _, row: row.limit.others, lambda count: str(count or ""), 6),
    ]


def count_of_limits(result: Contingencies) -> str:
    """Such as `24 branches and 1 bus`."""
    branches = sum(limit.kind == "overload" for limit in result.limits.values())
    buses = len({key.partition(".")[2] for key, limit in result.limits.items() if limit.kind != "overload"})
    parts = [
        f"{branches:,} {'branch' if branches == 1 else 'branches'}" if branches else "",
        f"{buses:,} {'bus' if buses == 1 else 'buses'}" if buses else "",
    ]
    return " and ".join(filter(None, parts))
