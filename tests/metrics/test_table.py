"""The table of metrics agrees with the packages, and with the typed fields that are written out by hand."""

from typing import get_args, get_type_hints

import pytest
from gridtop import metrics
from gridtop.cases.studies.alarm_rule import AlarmRule
from gridtop.metrics import METRICS, NAMES
from gridtop.metrics.records import Failed, Skipped
from gridtop.metrics.settings import Settings
from gridtop.monitor.assessment import Assessment
from places import ROOT

each_metric = pytest.mark.parametrize("metric", METRICS.values(), ids=NAMES)


def test_every_package_of_metrics_has_a_row():
    packages = {path.parent.name for path in (ROOT / "metrics").glob("*/assess.py")}
    assert packages == set(NAMES), "METRICS in metrics/__init__.py needs one row for each package"


@each_metric
def test_a_study_has_a_table_for_each_metric(metric):
    kind = metric.settings.__name__
    assert get_type_hints(Settings).get(metric.name) is metric.settings, (
        f"Settings in metrics/settings.py needs the field `{metric.name}: {kind} = {kind}()`"
    )


@each_metric
def test_an_assessment_has_a_member_for_each_metric(metric):
    assert get_type_hints(Assessment).get(metric.name) == metric.result | Skipped | Failed | None, (
        "Assessment in monitor/assessment.py needs the field "
        f"`{metric.name}: {metric.result.__name__} | Skipped | Failed | None = None`"
    )


def test_an_assessment_has_the_results_of_the_table_in_its_order():
    results = [name for name, kind in get_type_hints(Assessment).items() if Failed in get_args(kind)]
    assert results == [*NAMES, "advice"], "the results in Assessment must be those of METRICS, then advice"


@each_metric
def test_each_headline_is_a_number_that_an_alarm_can_watch(metric):
    assert metric.headlines
    for path in metric.headlines:
        AlarmRule(f"{metric.name}/{path}", above=0)  # raises unless the path leads to a number


@each_metric
def test_each_metric_has_its_public_function(metric):
    assert getattr(metrics, f"assess_{metric.name}").__name__ == f"assess_{metric.name}"
