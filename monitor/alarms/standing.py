"""Deadband and delay: from what one snapshot shows to the conditions that stand after it."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...metrics.records import Record
from .records import RANK, Condition


class Findings(Record, frozen=True, omit_defaults=True):
    """What one assessment shows, whatever came before it."""

    near: tuple[Condition, ...] = ()  # past their limits, or within the deadband
    unknown: tuple[str, ...] = ()  # paths at and below which nothing could be computed
    rules: tuple[str, ...] = ()  # those among the unknown whose conditions may be carried over


def advance(before: Iterable[Condition], findings: Findings) -> tuple[Condition, ...]:
    """The conditions after a snapshot, those still waiting out their delay included."""
    earlier = {condition.id: condition for condition in before}
    after = {}
    for found in findings.near:
        seen = earlier[found.id].seen if found.id in earlier else 0
        if found.excess >= 0 or seen >= found.delay:
            after[found.id] = replace(found, seen=min(seen + 1, found.delay))
    unknown = tuple(f"{path}/" for path in findings.unknown)
    for name, condition in earlier.items():
        hidden = f"{condition.path}/".startswith(unknown) or f"{condition.rests_on}/".startswith(unknown)
        if name not in after and hidden and condition.rule in findings.rules:
            after[name] = replace(condition, unknown=True)
    return tuple(sorted(after.values(), key=lambda each: (-RANK[each.priority], each.rule, -each.excess)))


def in_force(conditions: Iterable[Condition]) -> tuple[Condition, ...]:
    return tuple(condition for condition in conditions if condition.seen >= condition.delay)


def begun(before: Iterable[Condition], after: Iterable[Condition]) -> tuple[Condition, ...]:
    earlier = {condition.id for condition in in_force(before)}
    return tuple(condition for condition in in_force(after) if condition.id not in earlier)
