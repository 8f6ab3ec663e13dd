"""Deadband and delay: from what one snapshot shows to the conditions that stand after it."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...metrics.records import Record
from .records import RANK, AlarmCondition

FAILED, MISSING = "failed", "missing"  # the rules of conditions about a result itself


class AlarmFindings(Record, frozen=True, omit_defaults=True):
    """What one assessment shows, whatever came before it."""

    near: tuple[AlarmCondition, ...] = ()  # past their limits, or within the deadband
    failed: tuple[str, ...] = ()  # results
    unknown: tuple[str, ...] = ()  # other paths at and below which there is no figure
    rules: tuple[str, ...] = ()  # of the study, where anything is failed or unknown


def advance(
    before: Iterable[AlarmCondition], findings: AlarmFindings, same_study: bool
) -> tuple[AlarmCondition, ...]:
    """The conditions after a snapshot, the worst first, with those that still wait out their delay.

    A figure that was not computed leaves its condition as it was, unless a new study no longer asks for it.
    """
    earlier = {condition.id: condition for condition in before}
    after = {}
    for found in findings.near:
        seen = earlier[found.id].seen if found.id in earlier else 0
        if found.excess > 0 or seen >= found.delay:
            after[found.id] = replace(found, seen=min(seen + 1, found.delay))
    for name, condition in earlier.items():
        if name not in after and _cannot_be_evaluated(condition, findings, same_study):
            after[name] = replace(condition, unknown=True)
    return tuple(sorted(after.values(), key=lambda each: (-RANK[each.priority], each.rule, -each.excess)))


def _cannot_be_evaluated(condition: AlarmCondition, findings: AlarmFindings, same_study: bool) -> bool:
    if condition.rule in (FAILED, MISSING):
        uncomputed = findings.failed
    elif condition.rule in findings.rules:
        uncomputed = findings.failed + (findings.unknown if same_study else ())
    else:
        return False
    prefixes = tuple(f"{path}/" for path in uncomputed)
    return f"{condition.path}/".startswith(prefixes) or f"{condition.rests_on}/".startswith(prefixes)


def in_force(conditions: Iterable[AlarmCondition]) -> tuple[AlarmCondition, ...]:
    return tuple(condition for condition in conditions if condition.seen >= condition.delay)


def begun(before: Iterable[AlarmCondition], after: Iterable[AlarmCondition]) -> tuple[AlarmCondition, ...]:
    earlier = {condition.id for condition in in_force(before)}
    return tuple(condition for condition in in_force(after) if condition.id not in earlier)
