"""From a study, a snapshot and what-ifs to an assessment."""

import logging
from collections.abc import Iterable, Iterator, Mapping

from ..cases.studies.study import Study
from ..errors import InputError
from ..feeds.snapshot import Snapshot
from ..grid.model.changes import Change, parse_change
from ..grid.powerflow.settings import NoSolution
from ..metrics import METRICS
from ..metrics.margin import Margin
from ..metrics.point import OperatingPoint
from ..metrics.records import INTERNAL_ERROR, Failed, Progress, Result, Skipped
from .assessment import FORMAT, Assessment, chosen

Changes = Mapping[str, float] | Iterable[str | Change] | str | None
_MOST_MISSING = 10
log = logging.getLogger(__name__)


def operating_point(
    study: Study,
    changes: Changes = None,
    *,
    snapshot: Snapshot | None = None,
    learned: Mapping[str, float] | None = None,
) -> OperatingPoint:
    """The study's case, changed by its `[set]` table, then by the snapshot, then by the what-ifs."""
    network = study.network_for(snapshot.network if snapshot else None)
    missing: list[str] = []
    point = OperatingPoint(network, study.settings, learned=learned or {})
    point = point.changed(study.changes, missing.append)
    if snapshot:
        point = point.changed(study.fed_changes(snapshot.values, snapshot.network), missing.append)
    point = point.what_if(_as_changes(changes))
    if len(missing) > _MOST_MISSING:
        missing[_MOST_MISSING:] = [
            f"{len(missing) - _MOST_MISSING} more keys name elements that are not there"
        ]
    for warning in (*study.warnings, *network.warnings, *(snapshot.warnings if snapshot else ()), *missing):
        point.warn(warning)
    return point


def assess(study: Study, changes: Changes = None, only: Iterable[str] | str | None = None) -> Assessment:
    """Assess a study's own operating point.

    `changes` is `{"load.2.p": 300}` or `["load.2.p+=10"]`; `only` names the results wanted. Bad input raises
    `InputError`; a result that cannot be had is returned with the status `failed` or `skipped`.
    """
    return assess_point(study, operating_point(study, changes), only=only)


def assess_point(
    study: Study,
    point: OperatingPoint,
    snapshot: Snapshot | None = None,
    only: Iterable[str] | str | None = None,
    verify: Progress | None = None,
) -> Assessment:
    """With `verify`, each metric that has an independent check runs it, and reports its progress there."""
    results: dict = {name: assess_metric(point, name, verify) for name in chosen(only)}
    held = tuple(study.fed_key(key, snapshot.network) for key in snapshot.held) if snapshot else ()
    if held:
        more = " and more" if len(held) > 5 else ""
        point.warn(f"held at the last good value: {', '.join(map(point.labels.key, held[:5]))}{more}")
    time = snapshot.time if snapshot else None
    return Assessment(FORMAT, study.name, time, tuple(point.warnings), held, **results)


def assess_metric(
    point: OperatingPoint, name: str, verify: Progress | None = None
) -> Result | Skipped | Failed:
    """One metric's result. An error is returned as `Failed`, never raised."""
    metric = METRICS[name]
    if metric.needs_case and not len(point.network.buses):
        return Skipped("the study has no case")
    try:
        if verify and metric.load_verify:
            return metric.load_verify()(point, verify)
        return point.shared(metric.load_assess())
    except (NoSolution, InputError) as finding:
        return Failed(str(finding))
    except Exception as fault:
        log.debug("%s failed", name, exc_info=True)
        return Failed(f"{INTERNAL_ERROR}, {type(fault).__name__}: {fault}")


def margins_of(point: OperatingPoint) -> Iterator[Margin]:
    """Every margin that could be computed, in the alphabetical order of the metrics."""
    for name, metric in sorted(METRICS.items()):
        if metric.margins and isinstance(result := assess_metric(point, name), metric.result):
            yield from metric.margins(point, result)


def _as_changes(changes: Changes) -> list[Change]:
    if isinstance(changes, Mapping):
        return [Change(str(key), float(value)) for key, value in changes.items()]
    listed = [changes] if isinstance(changes, str) else changes or ()
    return [parse_change(change) if isinstance(change, str) else change for change in listed]
