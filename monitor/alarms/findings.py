"""Checking one assessment against a study's alarm rules."""

import math
from collections.abc import Iterator
from typing import Any

from ...cases.studies.study import StudyFile
from ...decode.display import first_few
from ...grid.model.keys import elements_of
from ...grid.powerflow.settings import NO_SOLUTION
from ...metrics import METRICS, NAMES
from ...metrics.labels import Labels
from ...metrics.metric import Metric
from ...metrics.records import Failed, Result
from ..assessment import Assessment
from ..paths import RowPath, row_path, select
from .records import AlarmCondition
from .rules import WordedRule, alarm_rules
from .standing import FAILED, MISSING, AlarmFindings, advance

_EVENT_SUMMARIES = {
    f"{name}/{metric.event_summary}" for name, metric in METRICS.items() if metric.event_summary
}


def conditions_of(settings: StudyFile, assessment: Assessment, labels: Labels) -> tuple[AlarmCondition, ...]:
    """The alarm conditions of an assessment taken alone, with no history, such as a what-if. The worst first."""
    return advance((), find(settings, assessment, labels), True)


def find(settings: StudyFile, assessment: Assessment, labels: Labels) -> AlarmFindings:
    results = {name: getattr(assessment, name) for name in NAMES}
    failed = {name: result.reason for name, result in results.items() if isinstance(result, Failed)}
    missing = _missing(settings, assessment)
    near = [
        *_failures(failed),
        *_held([labels.key(key) for key in assessment.held]),
        *map(_not_computed, missing),
    ]
    unknown = [name for name, result in results.items() if not isinstance(result, Result | Failed)]
    unknown += [*missing, *_unevaluated_events(assessment)]
    rules = []
    for worded in alarm_rules(settings):
        rule = worded.rule
        figures = list(_figures(assessment, str(row_path(rule.of, labels) or rule.of)))
        unknown += [path for path, value in figures if value is None or math.isnan(value)]
        for sign, limit in ((1, rule.above), (-1, rule.below)):
            if limit is not None:
                rules.append(key := f"{rule.of}{'>' if sign > 0 else '<'}{limit:g} {rule.priority}")
                near += [
                    _condition(assessment, labels, worded, key, path, value, sign, limit)
                    for path, value in figures
                    if value is not None and sign * (value - limit) > -rule.deadband
                ]
        if not figures and not worded.message and _must_match(assessment, rule.of):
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
    assessment: Assessment,
    labels: Labels,
    worded: WordedRule,
    key: str,
    path: str,
    value: float,
    sign: int,
    limit: float,
) -> AlarmCondition:
    rule, record_path = worded.rule, path.rpartition("/")[0]
    record: Any = next(select(assessment, record_path), ("", None))[1]
    row = row_path(path, labels)
    if worded.message:
        message = worded.message(record_path.removeprefix(rule.of.partition("*")[0]), record, labels)
    else:
        message = f"{row.labelled(labels) if row else path} is {value:.6g}; the rule is {'above' if sign > 0 else 'below'} {limit:g}"
        message = f"{rule.message}: {message}" if rule.message else message
    rests_on = f"{record_path}/events/{record.worst_event}" if path in _EVENT_SUMMARIES else ""
    excess = min(sign * (value - limit), 1e300)  # the alarm list is JSON, which has no infinity
    return AlarmCondition(
        key,
        path,
        rule.priority,
        worded.title,
        message,
        float(value),
        excess,
        rests_on=rests_on,
        delay=rule.delay_snapshots,
        named_path=row.labelled(labels) if row and _key_may_change(row, labels) else "",
    )


def _key_may_change(row: RowPath, labels: Labels) -> bool:
    """Whether it is a branch or a unit, or its loss, that the case knows by name and may switch to another bus."""
    kind, _, key = row.key.partition(".") if row.kind == "outage" else (row.kind, "", row.key)
    if kind not in ("branch", "gen"):
        return False
    elements = elements_of(kind, labels.names)
    return key in elements and bool(elements.own_names[elements.row(key)])


def _failures(reasons: dict[str, str]) -> Iterator[AlarmCondition]:
    """One condition for one cause: with no power flow, every result fails for the same reason."""
    first_with = {reason: name for name, reason in reversed(reasons.items())}
    for name, reason in reasons.items():
        if first_with[reason] == name:
            cause = reason.removeprefix(NO_SOLUTION)
            message = f"No power flow: {cause}" if name == "powerflow" else f"{name} has failed: {reason}"
            yield AlarmCondition(FAILED, f"{name}/status", "alarm", "failed result", message)


def _held(keys: list[str]) -> Iterator[AlarmCondition]:
    if keys:
        listed = first_few(keys, 3)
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


def _good_results(assessment: Assessment) -> Iterator[tuple[Metric[Any], Result]]:
    for name, metric in METRICS.items():
        if isinstance(result := getattr(assessment, name), Result):
            yield metric, result


def _missing(settings: StudyFile, assessment: Assessment) -> list[str]:
    """The paths of what the study lists, such as transfers and sections, but this snapshot's results lack."""
    return [
        f"{metric.name}/{path}"
        for metric, result in _good_results(assessment)
        for path in metric.missing_paths(settings, result)
    ]


def _unevaluated_events(assessment: Assessment) -> list[str]:
    """A summary figure that leaves these out must not clear an alarm that one of them raised."""
    return [
        f"{metric.name}/events/{event}"
        for metric, result in _good_results(assessment)
        for event in metric.unevaluated_events(result)
    ]
