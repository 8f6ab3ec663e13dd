"""The rows beside the Outages screen's tables: what one outage breaks, and what breaks one limit."""

from typing import NamedTuple

from ...metrics.contingencies.result import Contingencies, Contingency
from ...metrics.labels import Labels
from ..number_format import mw, percent, pu
from ..tones import Tone
from .limit_table import LimitTableRow, value_after, value_now


class DetailRow(NamedTuple):
    after: str
    before: str
    kind: str
    tone: Tone


Details = tuple[dict[str, DetailRow], int]  # and how many more there are


def violations_after(name: str, result: Contingencies, labels: Labels) -> Details:
    event = result.events[name]
    rows, unlisted = _collapse(event, labels), 0
    if not rows:
        rows = _violations(event, result, labels)
        unlisted = event.new_violations + event.standing_violations - len(rows.keys() - {"load"})
    for other, twin in result.events.items():
        if twin.same_as == name:
            rows[f"= {labels.outage_in_full(other)}"] = DetailRow("", "", "the same event", Tone.QUIET)
    return rows, unlisted


def _collapse(event: Contingency, labels: Labels) -> dict[str, DetailRow]:
    if event.status != "unsolved":
        return {}
    where = labels.element(f"bus.{event.collapse_bus}") if event.collapse_bus else "power flow"
    rows = {where: DetailRow("none", "solved", "NO SOLUTION: a collapse", Tone.FAILED)}
    if event.deficit_of:
        rows[event.deficit_of] = DetailRow(mw(event.deficit_mw), "", "must come off", Tone.FAILED)
    return rows


def _violations(event: Contingency, result: Contingencies, labels: Labels) -> dict[str, DetailRow]:
    def before(reference: str) -> str:
        limit = result.limits.get(reference)
        return value_now(limit) if limit else "within"

    rows = {}
    for key, loading in event.new_overloads.items():
        rows[labels.branch(key)] = DetailRow(
            percent(loading), before(f"branch.{key}"), "NEW overload", Tone.ALARM
        )
    for key, loading in event.standing_overloads.items():
        now = percent(result.standing_overloads.get(key))
        rows[labels.branch(key)] = DetailRow(percent(loading), now, "standing, worse", Tone.WARNING)
    if event.lost_load_mw > 0:
        rows["load"] = DetailRow(mw(event.lost_load_mw), "served", "NEW: cut off", Tone.WARNING)
    if event.beyond_capacity_mw >= 1:
        rows["supply"] = DetailRow(
            mw(event.beyond_capacity_mw), "", "beyond the reference's Pmax", Tone.WARNING
        )
    for key, vm in event.new_voltages.items():
        rows[labels.element(f"bus.{key}")] = DetailRow(
            pu(vm), before(f"bus.{key}"), "NEW voltage", Tone.WARNING
        )
    for key, vm in event.standing_voltages.items():
        now = pu(result.standing_voltages.get(key))
        rows[labels.element(f"bus.{key}")] = DetailRow(pu(vm), now, "standing, worse", Tone.PLAIN)
    return rows


def breakers_of(reference: str, row: LimitTableRow, result: Contingencies, labels: Labels) -> Details:
    """The outages that break a limit, as far as their own lists say, and then the buses that its row stands for."""
    (kind, _, key), limit = reference.partition("."), row.limit
    rows = {row.outage: DetailRow(value_after(limit), value_now(limit), "the worst outage", row.tone)}
    others: list[tuple[float, str, str]] = []
    for name, event in result.events.items():
        if name == row.outage or event.same_as:
            continue
        if kind == "collapse":
            others += [(event.deficit_mw, name, mw(event.deficit_mw))] if event.collapse_bus == key else []
        elif (value := _listed_value(event, kind, key)) is not None:
            others.append((abs(value - limit.before), name, (pu if kind == "bus" else percent)(value)))
    for _, name, after in sorted(others, reverse=True):
        rows[name] = DetailRow(after, "", "another outage", Tone.PLAIN)
    rows = {labels.outage_in_full(name): detail for name, detail in rows.items()}
    for bus in row.lesser_buses:
        lesser = result.limits[bus]
        rows[labels.element(bus)] = DetailRow(
            value_after(lesser), value_now(lesser), "also, after the worst", Tone.PLAIN
        )
    return rows, limit.others - len(others)


def _listed_value(event: Contingency, kind: str, key: str) -> float | None:
    if kind == "bus":
        return event.new_voltages.get(key, event.standing_voltages.get(key))
    return event.new_overloads.get(key, event.standing_overloads.get(key))
