"""An engine worker's job: packed snapshots in, packed assessments out. The same here and on a cluster."""

import time
from collections.abc import Callable, Sequence

from ...cases.studies.study import Study
from ...errors import InputError
from ...metrics.labels import Labels
from ...metrics.records import INTERNAL_ERROR, Failed
from ..alarms.findings import find
from ..assessment import FORMAT, Assessment
from ..history import codec
from ..history.clock import from_stamp
from ..history.entries import Outcome, PackedStudy, QueuedSnapshot
from ..paths import headlines
from ..processes.child import report_progress


def assess_batch(
    packed: PackedStudy, snapshots: Sequence[QueuedSnapshot], on_metric: Callable[[str], None] | None = None
) -> list[Outcome]:
    """`on_metric` is told of each metric as work on it starts."""
    study = codec.unpack_study(packed.data, packed.case.data)
    return [_assess(study, queued, on_metric) for queued in snapshots]


def assess_first_batch(packed: PackedStudy, snapshots: Sequence[QueuedSnapshot]) -> list[Outcome]:
    """As `assess_batch`, with reports of progress: a new worker may spend a minute compiling the solvers."""
    from numba.core.event import Event, Listener, install_listener

    class ProgressReporter(Listener):
        step = "the network"

        def on_metric(self, step: str) -> None:
            self.step = step
            report_progress(f"assessing the first snapshot: {step}")

        def on_start(self, event: Event) -> None:
            report_progress(f"compiling the solvers, once: {self.step}")

        def on_end(self, event: Event) -> None:
            pass

    with install_listener("numba:compile", reporter := ProgressReporter()):
        return assess_batch(packed, snapshots, reporter.on_metric)


def _assess(study: Study, queued: QueuedSnapshot, on_metric: Callable[[str], None] | None) -> Outcome:
    from ..assess import assess_metric, assess_point, operating_point  # the engine does without numba

    started = time.monotonic()
    try:
        snapshot, learned = codec.unpack_snapshot(queued.time, queued.data, queued.network)
        point = operating_point(study, snapshot=snapshot, learned=learned)
        if on_metric:
            for count, name in enumerate(queued.results, 1):
                on_metric(f"{name}, {count} of {len(queued.results)}")
                assess_metric(point, name)  # the point keeps it
        assessment = assess_point(study, point, snapshot, queued.results)
        return _outcome(study, queued, assessment, point.labels, started)
    except InputError as error:
        return failed_outcome(study, queued, f"the snapshot cannot be applied: {error}")
    except Exception as fault:
        return failed_outcome(study, queued, f"{INTERNAL_ERROR}, {type(fault).__name__}: {fault}")


def failed_outcome(study: Study, queued: QueuedSnapshot, reason: str) -> Outcome:
    """A snapshot that cannot be assessed at all is still recorded, as failed."""
    results: dict = dict.fromkeys(queued.results, Failed(reason))
    assessment = Assessment(FORMAT, study.name, from_stamp(queued.time), (), **results)
    return _outcome(study, queued, assessment, study.labels_for(), time.monotonic())


def _outcome(
    study: Study, queued: QueuedSnapshot, assessment: Assessment, labels: Labels, started: float
) -> Outcome:
    outline, detail = codec.pack_assessment(assessment)
    results = {name: getattr(assessment, name) for name in queued.results}
    failures = {name: result.reason for name, result in results.items() if isinstance(result, Failed)}
    figures, findings = headlines(assessment), find(study.settings, assessment, labels)
    return Outcome(
        queued.time, queued.arrived, outline, detail, figures, findings, failures, time.monotonic() - started
    )
