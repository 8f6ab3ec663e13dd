"""A worker's task: packed snapshots in, packed assessments out. The same here and on a cluster."""

import time
from collections.abc import Callable, Sequence

from ...cases.studies.study import Study
from ...errors import InputError
from ...metrics.records import Failed
from ..alarms.findings import find
from ..assessment import FORMAT, Assessment
from ..history import codec
from ..history.clock import from_stamp
from ..history.entries import Job, Outcome, PackedStudy
from ..paths import headlines


def run_jobs(
    packed: PackedStudy, jobs: Sequence[Job], begun: Callable[[str], None] | None = None
) -> list[Outcome]:
    """`begun` hears of each result as work on it starts."""
    study = codec.unpack_study(packed.data, packed.case.data)
    return [_run(study, job, begun) for job in jobs]


def _run(study: Study, job: Job, begun: Callable[[str], None] | None) -> Outcome:
    from ..assess import assess_metric, assess_point, operating_point  # the engine does without numba

    started = time.monotonic()
    try:
        snapshot, learned = codec.unpack_snapshot(job.time, job.data, job.network)
        point = operating_point(study, snapshot=snapshot, learned=learned)
        if begun:
            for count, name in enumerate(job.results, 1):
                begun(f"{name}, {count} of {len(job.results)}")
                assess_metric(point, name)  # the point keeps it
        return _outcome(study, job, assess_point(study, point, snapshot, job.results), started)
    except InputError as error:
        return failure(study, job, f"the snapshot cannot be applied: {error}")
    except Exception as fault:
        return failure(study, job, f"internal error, {type(fault).__name__}: {fault}")


def failure(study: Study, job: Job, reason: str) -> Outcome:
    """A snapshot that cannot be assessed at all is still recorded, as failed."""
    results: dict = dict.fromkeys(job.results, Failed(reason))
    assessment = Assessment(FORMAT, study.name, from_stamp(job.time), (), **results)
    return _outcome(study, job, assessment, time.monotonic())


def _outcome(study: Study, job: Job, assessment: Assessment, started: float) -> Outcome:
    outline, detail = codec.pack_assessment(assessment)
    results = {name: getattr(assessment, name) for name in job.results}
    failures = {name: result.reason for name, result in results.items() if isinstance(result, Failed)}
    figures, findings = headlines(assessment), find(study.settings, assessment)
    return Outcome(
        job.time, job.arrived, outline, detail, figures, findings, failures, time.monotonic() - started
    )
