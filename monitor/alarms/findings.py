"""Holding one assessment against a study's alarm rules."""

import math
from collections.abc import Iterator
from typing import Any

from ...cases.studies.study import StudyFile
from ...metrics import NAMES
from ...metrics.contingencies.result import Contingencies
from ...metrics.cts.result import Cts
from ...metrics.records import Failed, Result
from ...metrics.stability.result import Stability
from ...metrics.trm.result import Trm
from ..assessment import Assessment
from ..paths import select
from .defaults import Watch, watches
from .records import AlarmCondition
from .standing import FAILED, MISSING, AlarmFindings, advance

_SUMMARIES = ("contingencies/max_loading", "stability/risk")  # each comes mostly from its `worst_event`


def conditions_of(settings: StudyFile, assessment: Assessment) -> tuple[AlarmCondition, ...]:
    """What is past its limit in an assessment that has no past, such as a what-if. The worst first."""
    return advance((), find(settings, assessment), True)


def find(settings: StudyFile, assessment: Assessment) -> AlarmFindings:
    results = {name: getattr(assessment, name) for name in NAMES}
    failed = {name: result.reason for name, result in results.items() if isinstance(result, Failed)}
    missing = _missing(settings, assessment)
    near = [*_failures(failed), *_held(assessment.held), *map(_not_computed, missing)]
    unknown = [name for name, result in results.items() if not isinstance(result, Result | Failed)]
    unknown += [*missing, *_unjudged_events(assessment)]
    rules = []
    for watch in watches(settings):
        rule = watch.rule
        figures = list(_figures(assessment, rule.of))
        unknown += [path for path, value in figures if value is None or math.isnan(value)]
        for sign, limit in ((1, rule.above), (-1, rule.below)):
            if limit is not None:
                rules.append(key := f"{rule.of}{'>' if sign > 0 else '<'}{limit:g} {rule.priority}")
                near += [
                    _condition(assessment, watch, key, path, value, sign, limit)
                    for path, value in figures
                    if value is not None and sign * (value - limit) > -rule.deadband
                ]
        if not figures and not watch.says and _must_match(assessment, rule.of):
            unknown.append(rule.of)
            near.append(_not_computed(rule.of))
    return AlarmFindings(
        tuple(near), tuple(failed), tuple(unknown), tuple(rules) if failed or unknown else ()
    )


def _figures(assessment: Assessment, pattern: str) -> Iterator[tuple[str, float | None]]:
    table, star, column = pattern.partition("/*/")
    rows = next(select(assessment, table), ("", None))[1] if star and "*" not in table else None
    if isinstance(rows, dict) and hasattr(next(iter(rows.values()), None), column):
        # `select` gives the same, but is slow over 16,000 rows.
        return ((f"{table}/{name}/{column}", getattr(row, column)) for name, row in rows.items())
    return (match for match in select(assessment, pattern) if isinstance(match[1], int | float | None))


def _condition(
    assessment: Assessment, watch: Watch, key: str, path: str, value: float, sign: int, limit: float
) -> AlarmCondition:
    rule, home = watch.rule, path.rpartition("/")[0]
    record: Any = next(select(assessment, home), ("", None))[1]
    if watch.says:
        message = watch.says(home.removeprefix(rule.of.partition("*")[0]), record)
    else:
        message = f"{path} is {value:.6g}; the rule is {'above' if sign > 0 else 'below'} {limit:g}"
        message = f"{rule.message}: {message}" if rule.message else message
    rests_on = f"{home}/events/{record.worst_event}" if path in _SUMMARIES else ""
    excess = min(sign * (value - limit), 1e300)  # the alarm list is JSON, which has no infinity
    return AlarmCondition(
        key,
        path,
        rule.priority,
        watch.title,
        message,
        float(value),
        excess,
        rests_on=rests_on,
        delay=rule.delay_snapshots,
    )


def _failures(reasons: dict[str, str]) -> Iterator[AlarmCondition]:
    """One condition for one cause: with no power flow, every result fails for the same reason."""
    first_with = {reason: name for name, reason in reversed(reasons.items())}
    for name, reason in reasons.items():
        if first_with[reason] == name:
            message = f"No power flow: {reason}" if name == "powerflow" else f"{name} has failed: {reason}"
            yield AlarmCondition(FAILED, f"{name}/status", "alarm", "failed result", message)


def _held(keys: tuple[str, ...]) -> Iterator[AlarmCondition]:
    if keys:
        listed = ", ".join(keys[:3]) + (f" and {len(keys) - 3} more" if len(keys) > 3 else "")
        yield AlarmCondition(
            "held", "held", "warning", "held value", f"Held at the last good value: {listed}"
        )


def _not_computed(path: str) -> AlarmCondition:
    message = f"{path} is not in this snapshot's results, so nothing watches it"
    return AlarmCondition(MISSING, path, "warning", "figure not computed", message)


def _must_match(assessment: Assessment, pattern: str) -> bool:
    """Whether no match means a misspelt or vanished name. Some tables list only their worst rows."""
    result, _, rest = pattern.partition("/")
    only_the_worst = "/events/" in rest or any(
        word in rest
        for word in ("sensitivities/", "parameters/", "components/", "/contingencies/", "map_mw/")
    )
    return "*" not in pattern and not only_the_worst and isinstance(getattr(assessment, result), Result)


def _missing(settings: StudyFile, assessment: Assessment) -> list[str]:
    """The study's transfers and sections that this snapshot's network does not allow."""
    paths = []
    if isinstance(trm := assessment.trm, Trm):
        paths += [
            f"trm/transfers/{each.name}" for each in settings.trm.transfer if each.name not in trm.transfers
        ]
    if isinstance(cts := assessment.cts, Cts):
        paths += [
            f"cts/sections/{each.name}" for each in settings.cts.section if each.name not in cts.sections
        ]
    return paths


def _unjudged_events(assessment: Assessment) -> list[str]:
    """A summary that leaves these out must not clear an alarm that one of them raised."""
    paths = []
    if isinstance(outages := assessment.contingencies, Contingencies) and outages.unsolved:
        paths += [
            f"contingencies/events/{name}"
            for name, each in outages.events.items()
            if each.status == "unsolved"
        ]
    if isinstance(stability := assessment.stability, Stability):
        paths += [
            f"stability/events/{name}" for name, each in stability.events.items() if math.isnan(each.risk)
        ]
    return paths
