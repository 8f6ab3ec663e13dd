"""Assessing a what-if a result at a time, so that the first figures show while the rest are solved."""

from collections.abc import Iterator
from typing import cast

from ..cases.studies.study import StudyFile
from ..metrics import NAMES
from ..metrics.point import OperatingPoint
from .alarms.findings import conditions_of
from .alarms.records import AlarmCondition
from .assess import assess_metric
from .assessment import FORMAT, Assessment


def results_so_far(point: OperatingPoint) -> Iterator[tuple[Assessment, tuple[AlarmCondition, ...]]]:
    """The assessment and the alarm conditions that it shows, after each result."""
    settings = cast(StudyFile, point.settings)
    results: dict = {}
    for name in NAMES:
        results[name] = assess_metric(point, name)
        assessment = Assessment(FORMAT, settings.name, None, tuple(point.warnings), **results)
        yield assessment, tuple(conditions_of(settings, assessment))
