"""The alarm rules in force for a study: its own, and the metrics' defaults."""

from collections.abc import Iterator
from typing import NamedTuple

from ...cases.studies.alarm_rule import AlarmRule
from ...cases.studies.study import StudyFile
from ...metrics import METRICS
from ...metrics.metric import AlarmMessage


class WordedRule(NamedTuple):
    """A rule with the words of the alarm that it raises."""

    rule: AlarmRule
    title: str
    message: AlarmMessage | None = None  # None for a study's own rule


def alarm_rules(settings: StudyFile) -> list[WordedRule]:
    """The study's own rules, then the defaults on every path that has none of those."""
    overridden = {rule.of for rule in settings.alarm}
    own = [WordedRule(rule, rule.message or rule.of) for rule in settings.alarm if rule.enabled]
    return own + [default for default in _defaults(settings) if default.rule.of not in overridden]


def _defaults(settings: StudyFile) -> Iterator[WordedRule]:
    for name, metric in METRICS.items():
        for alarm in metric.default_alarms(settings):
            rule = AlarmRule(f"{name}/{alarm.path}", alarm.below, alarm.above, alarm.priority, alarm.deadband)
            yield WordedRule(rule, alarm.title, alarm.message)
