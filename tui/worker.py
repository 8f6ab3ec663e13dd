"""Asking a worker process for what is too slow to work out on the dashboard's own thread."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ..monitor.point_inputs import PointInputs
from ..monitor.processes.jobs import RemoteJob, Reply
from ..monitor.processes.parent import ChildProcess
from .tones import Tone
from .widgets.lines import Line

Value = TypeVar("Value", covariant=True)
Solved = TypeVar("Solved")
DETAIL_DROPPED = "the history no longer keeps this snapshot's detail"


@dataclass(frozen=True)
class Answer(Generic[Value]):
    """A worker's latest answer. `value` is None until there is one, and after an error."""

    value: Value | None = None
    error: str = ""
    final: bool = False
    outdated: str = ""  # if `value` was solved for other operating points than the present ones, their label

    @property
    def note(self) -> Line:
        """For the panel's title."""
        if self.outdated and self.value is not None:
            return Tone.ASSUMED.marked(f"as at {self.outdated}")
        return Tone.QUIET("" if self.final or self.value is None else "refining")

    @property
    def placeholder(self) -> Line:
        """To show in place of a missing value."""
        return f"Not drawn: {self.error}" if self.error else "computing…"


@dataclass
class _Slot:
    on_answer: Callable[[Answer[Any]], None]
    asked: RemoteJob[Any] | None = None
    answered: RemoteJob[Any] | None = None  # the job that `answer` belongs to
    answer: Answer[Any] = Answer()
    label: str = ""  # of that job's operating points


class Worker:
    """One process, and the latest answer in each named slot. The process starts again after a crash."""

    def __init__(self, role: str, niceness: int) -> None:
        self._role, self._niceness = role, niceness
        self._process: ChildProcess | None = None
        self._slots: dict[str, _Slot] = {}

    @property
    def busy(self) -> bool:
        return self._process is not None and self._process.busy

    def ask(
        self, name: str, job: RemoteJob[Solved], on_answer: Callable[[Answer[Solved]], None], label: str
    ) -> None:
        """Call `on_answer` now with what the slot holds, and again with each reply. A job is not run twice.

        `label` names the job's operating points, such as by their time. An answer for other points stays, marked
        as outdated, until the new one comes. An answer to any other question is dropped at once.
        """
        slot = self._slots.get(name)
        if slot is None or slot.asked is None or _question(slot.asked) != _question(job):
            slot = self._slots[name] = _Slot(on_answer)
        slot.on_answer = on_answer
        if slot.asked != job:
            slot.asked, loop = job, asyncio.get_running_loop()

            def on_reply(reply: Reply[Solved]) -> None:
                with contextlib.suppress(RuntimeError):  # the dashboard has closed
                    loop.call_soon_threadsafe(self._take_reply, name, slot, job, label, reply)

            self._submit(name, job, on_reply)
        self._pass_on(slot)

    def close(self) -> None:
        self._slots.clear()
        if self._process:
            self._process.close()

    def _submit(self, name: str, job: RemoteJob[Solved], on_reply: Callable[[Reply[Solved]], None]) -> None:
        if self._process is None or self._process.ended:
            try:
                self._process = ChildProcess(self._role, niceness=self._niceness, detached=True)
            except OSError as error:
                on_reply(Reply(error=f"no worker process could be started: {error.strerror}"))
                return
        self._process.submit(name, job, on_reply)

    def _take_reply(self, name: str, slot: _Slot, job: RemoteJob[Any], label: str, reply: Reply[Any]) -> None:
        if self._slots.get(name) is slot:
            slot.answer, slot.answered, slot.label = Answer(reply.value, reply.error, reply.final), job, label
            self._pass_on(slot)

    def _pass_on(self, slot: _Slot) -> None:
        if slot.answered == slot.asked:
            slot.on_answer(slot.answer)
        else:
            slot.on_answer(replace(slot.answer, outdated=slot.label, error="", final=False))


def _question(job: RemoteJob[Any]) -> object:
    """What a job asks, apart from the operating points that it asks it of."""

    def is_points(argument: object) -> bool:
        listed = argument if isinstance(argument, list) else [argument]
        return all(isinstance(each, PointInputs) for each in listed)

    return job.function, [each for each in job.arguments if not is_points(each)], job.keywords
