"""Asking the workers for what is too slow to work out on the screen's own thread."""

import asyncio
import contextlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

from ..cases.studies.study import Study
from ..monitor.worker.client import Worker
from ..monitor.worker.jobs import Job, Reply
from .tones import Tone
from .widgets.lines import Line


@dataclass(frozen=True)
class Picture:
    """A worker's latest answer. `value` is None until there is one, and after an error."""

    value: Any = None
    error: str = ""
    final: bool = False
    earlier: str = ""  # the state that it was computed for, where that is not the one on screen

    @property
    def note(self) -> Line:
        """For the panel's title."""
        if self.earlier and self.value is not None:
            return Tone.ASSUMED.marked(f"as at {self.earlier}")
        return Tone.QUIET("" if self.final or self.value is None else "refining")

    @property
    def words(self) -> Line:
        """To show in place of a missing value."""
        return f"Not drawn: {self.error}" if self.error else "computing…"


@dataclass
class _Slot:
    question: Hashable
    then: Callable[[Picture], None]
    state: Hashable = None
    picture: Picture = Picture()
    answers: Hashable = None  # the state that `picture` belongs to
    label: str = ""


class Pictures:
    """One worker and the latest answer in each of its slots."""

    def __init__(self, niceness: int) -> None:
        self.worker = Worker(niceness)
        self._slots: dict[str, _Slot] = {}

    def ask(self, name: str, study: Study, job: Job, label: str, then: Callable[[Picture], None]) -> None:
        """Call `then` now with what there is, and again with each answer. `label` words the job's state."""
        question = job.function, repr(job.arguments)
        state = (
            study,
            *((basis.snapshot.time, basis.changes, *basis.snapshot.values.values()) for basis in job.bases),
        )
        slot = self._slots.get(name)
        if slot is None or slot.question != question:
            slot = self._slots[name] = _Slot(question, then)
        slot.then = then
        if slot.state != state:
            slot.state, loop = state, asyncio.get_running_loop()

            def heard(reply: Reply) -> None:
                with contextlib.suppress(RuntimeError):  # the dashboard has closed
                    loop.call_soon_threadsafe(self._answer, name, slot, state, label, reply)

            self.worker.ask(name, study, job, heard)
        self._tell(slot)

    def _answer(self, name: str, slot: _Slot, state: Hashable, label: str, reply: Reply) -> None:
        if self._slots[name] is slot:
            slot.picture, slot.answers, slot.label = Picture(*reply), state, label
            self._tell(slot)

    def _tell(self, slot: _Slot) -> None:
        current = slot.answers == slot.state
        slot.then(
            slot.picture if current else replace(slot.picture, earlier=slot.label, error="", final=False)
        )
