"""The worker itself: jobs from standard input, replies to standard output, and an end when the dashboard ends."""

import os
import pickle
import sys
import threading
from collections import OrderedDict
from collections.abc import Generator, Iterator
from importlib import import_module
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from ...cases.studies.study import Study
from ...errors import InputError
from ...grid.powerflow.settings import NoSolution
from .jobs import Basis, Job, Reply

if TYPE_CHECKING:
    from ...metrics.point import OperatingPoint

_POINTS_KEPT = 16
_points: "OrderedDict[tuple[Any, ...], OperatingPoint]" = OrderedDict()


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a library's stray print cannot corrupt a reply
    requests: SimpleQueue[tuple[str, int, Study | None, Job]] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    running: dict[str, tuple[int, Iterator[Reply]]] = {}
    study = None
    while True:
        while not (running and requests.empty()):
            slot, number, new_study, job = requests.get()
            study = new_study or study
            assert study
            running[slot] = number, _replies(study, job)
        slot = next(iter(running))
        number, steps = running.pop(slot)
        reply = next(steps)
        if not reply.final:
            running[slot] = number, steps  # to the back of the line
        pickle.dump((number, reply), replies)
        replies.flush()


def _listen(requests: SimpleQueue) -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _replies(study: Study, job: Job) -> Iterator[Reply]:
    try:
        module, _, name = job.function.partition(":")
        function = getattr(import_module(f"...{module}", __package__), name)
        if job.each:
            value = [_or_none(function, study, basis, job) for basis in job.bases]
        else:
            value = function(*(_point(study, basis) for basis in job.bases), **job.arguments)
        if isinstance(value, Generator):
            steps, value = value, None
            for value in steps:
                yield Reply(value, final=False)
        yield Reply(value)
    except (InputError, NoSolution) as finding:
        yield Reply(error=str(finding))
    except Exception as fault:
        yield Reply(error=f"internal error, {type(fault).__name__}: {fault}")


def _or_none(function: Any, study: Study, basis: Basis, job: Job) -> Any:
    try:
        return function(_point(study, basis), **job.arguments)
    except (InputError, NoSolution):
        return None


def _point(study: Study, basis: Basis) -> "OperatingPoint":
    """Points are kept, so that jobs on one snapshot share its solves."""
    from ..assess import operating_point  # slow: by now the listener is reading, so the dashboard is not held

    key = study, basis.snapshot.time, tuple(basis.snapshot.values.values()), basis.changes
    if key not in _points:
        _points[key] = operating_point(study, basis.changes, snapshot=basis.snapshot, learned=basis.learned)
        if len(_points) > _POINTS_KEPT:
            _points.popitem(last=False)
    _points.move_to_end(key)
    return _points[key]


if __name__ == "__main__":
    os.nice(int(sys.argv[1]))
    serve()
