"""The stack of what-if changes, and their results as the worker finds them."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol

from ...errors import InputError, suggestion
from ...grid.model.changes import apply_changes, parse_change
from ...grid.model.keys import parse_key, split_key
from ...grid.model.network import Network
from ...metrics import NAMES
from ...metrics.powerflow.result import ControlResult, PowerFlowResult
from ...metrics.records import Failed, Skipped
from ...monitor.advice.result import Advice
from ...monitor.assessment import FORMAT, Assessment
from ...monitor.dashboard_jobs import WhatIfResults, advice, what_if_results
from ...monitor.history.reader import Moment
from ...monitor.point_inputs import PointInputs
from ...monitor.processes.jobs import remote_job
from ..history_poller import HistoryPoller
from ..tones import Tone
from ..view import inputs_of
from ..widgets.lines import Line
from ..widgets.prompt import Prompt, Question
from ..widgets.table import Table
from ..worker import DETAIL_DROPPED, Answer, Worker
from .change_files import read_changes, write_changes
from .completion import completions, hint, present_value, solved_position
from .time_cursor import TimeCursor


def _regulating(assessment: Assessment) -> dict[str, ControlResult]:
    """The devices that stand where the power flow has put them, and not where their keys say."""
    flow = assessment.powerflow
    devices = flow.controls if isinstance(flow, PowerFlowResult) else {}
    return {key: device for key, device in devices.items() if device.state != "held"}


class Flash(Protocol):
    def __call__(self, message: Line, seconds: float = ...) -> None: ...


class WhatIf:
    """A what-if stays on the snapshot that it began with, unless the user moves the time cursor."""

    def __init__(
        self,
        poller: HistoryPoller,
        time_cursor: TimeCursor,
        prompt: Prompt,
        flash: Flash,
        *,
        on_open: Callable[[], None],
        on_close: Callable[[], None],
        on_change: Callable[[], None],
        call_later: Callable[[Callable[[], None]], object],
        assess_arguments: Sequence[str],
        files_allowed: bool,
    ) -> None:
        """`on_open` and `on_close` show and hide its screen. `on_change` is called when its results change."""
        self._poller, self._time_cursor, self._prompt, self._flash = poller, time_cursor, prompt, flash
        self._on_open, self._on_close, self._on_change = on_open, on_close, on_change
        self._assess_arguments, self._files_allowed = assess_arguments, files_allowed
        self._call_later = call_later
        self.worker = Worker("what-if-worker", niceness=2)
        # One step may hold several changes, and one undo takes them all back.
        self.steps: list[tuple[str, ...]] = []
        self.remarks: Sequence[str] = ()  # what the advice says of the last step, or the copied command
        self._resume_live = False
        self._answer: Answer[WhatIfResults] = Answer()
        self._awaiting_advice = False

    @property
    def changes(self) -> tuple[str, ...]:
        return tuple(change for step in self.steps for change in step)

    def results(self, moment: Moment) -> WhatIfResults:
        """Those that the worker has found so far, for the changes applied to this moment."""
        answer: Answer[WhatIfResults] = Answer(error=DETAIL_DROPPED)
        if inputs := inputs_of(moment, self.changes):
            self.worker.ask(
                "what-if", remote_job(what_if_results, inputs), self._take_answer, "other changes"
            )
            answer = self._answer
        if answer.value and not answer.outdated:
            return answer.value
        failures: dict = dict.fromkeys(NAMES, Failed(answer.error)) if answer.error else {}
        return WhatIfResults(Assessment(FORMAT, moment.study.name, moment.time, (), **failures), ())

    def _take_answer(self, answer: Answer[WhatIfResults]) -> None:
        changed = answer.value is not self._answer.value or answer.error != self._answer.error
        self._answer = answer
        if changed:
            self._call_later(self._on_change)  # not now, since it calls `results` in turn

    def ask_change(self, typed: str = "") -> None:
        """The prompt opens even with no snapshot, so that what is typed next is not taken as commands."""
        question = Question("what if", lambda text: self.add([text] if text.strip() else []))
        with suppress(InputError):
            study, network = self._moment().study, self._network()
            question = replace(
                question,
                hint=partial(hint, network, _regulating(self._shown())),
                complete=partial(completions, study, network),
            )
        self._prompt.ask(question, typed)

    def add(self, changes: Sequence[str], remarks: Sequence[str] = ()) -> None:
        """Add a step and show the what-if. Raises `InputError` if the changes cannot be applied."""
        step = tuple(map(self._checked, changes))
        if step:
            apply_changes(self._network(with_changes=False), map(parse_change, self.changes + step))
            if not self.steps:
                self._resume_live = self._time_cursor.following
                self._time_cursor.pause()
            self.steps.append(step)
        if self.steps:
            self.remarks = remarks if step or remarks else self.remarks
            self._on_open()

    def trip(self, table: Table | None) -> None:
        """Take out of service what is under the table's cursor."""
        changes = table.trip(table.key, table.record) if table and table.trip and table.key else ()
        if not changes:
            raise InputError("t trips the branch, unit or outage under the cursor: try screens 7 and 9")
        self.add(changes)

    def undo(self) -> None:
        if len(self.steps) < 2:
            self.leave()
        else:
            self.steps.pop()
            self.remarks = ()
            self._on_change()

    def leave(self) -> None:
        self._awaiting_advice = False
        if self.steps:
            self.steps, self.remarks = [], ()
            if self._resume_live:
                self._time_cursor.go_live()
            self._on_close()

    def advise(self) -> None:
        inputs = inputs_of(self._moment(), self.changes)
        assert inputs
        self._awaiting_advice = True
        self._flash("Working out advice…", seconds=600)
        self.worker.ask("advice", remote_job(advice, inputs), partial(self._take_advice, inputs), "")

    def _take_advice(self, inputs: PointInputs, answer: Answer[Advice | Skipped | Failed]) -> None:
        if not (self._awaiting_advice and answer.final):
            return
        self._awaiting_advice = False
        found, time = answer.value, inputs.snapshot.time
        try:
            moment = self._poller.history.moment(time)
            if not moment or inputs_of(moment, inputs.changes) != inputs:
                self._flash("The feed corrected the snapshot: press v again")
            elif not isinstance(found, Advice):
                self._flash(f"No advice: {found.reason if found else answer.error}")
            elif self.changes != inputs.changes:
                self._flash("The what-if changed: press v again")
            elif not found.changes:
                self._flash(found.summary)
            else:
                self._flash("")
                remarks = [found.summary, *(f"Not cleared: {each}" for each in found.remaining)]
                self.add([f"{key}={value:.12g}" for key, value in found.changes.items()], remarks)
                self._time_cursor.move_to(time)
        except InputError as error:
            self._flash(Tone.WARNING.marked(str(error)))

    def former_values(self) -> dict[str, str]:
        """Each change, and what its key was in the snapshot."""
        with suppress(InputError):
            network = self._network(with_changes=False)
            devices = _regulating(self._moment().assessment)
            keys = {change: parse_change(change).key for change in self.changes}
            return {
                change: f"{position} (auto)"
                if (position := solved_position(network, devices, key))
                else present_value(network, key)
                for change, key in keys.items()
            }
        return dict.fromkeys(self.changes, "")

    def copy_command(self, to_clipboard: Callable[[str], None]) -> None:
        when = self._moment().time.isoformat().replace("+00:00", "Z")
        sets = (word for change in self.changes for word in ("--set", change))
        command = shlex.join(["gridtop", "assess", *self._assess_arguments, "--at", when, *sets])
        to_clipboard(command)
        self._flash("The assess command is on the clipboard, if the terminal allows that")
        self.add([], [command])

    def save(self) -> None:
        self._check_files_allowed()
        if not self.steps:
            raise InputError("there is no what-if to save: w starts one")

        def write(name: str) -> None:
            write_changes(name, self.changes)
            self._flash(f"Saved as {name}")

        self._prompt.ask(Question("save as", write, "a new file, with one change a line"))

    def load(self) -> None:
        self._check_files_allowed()
        question = Question(
            "load", lambda name: self.add(read_changes(name, self._checked)), "a file of changes"
        )
        self._prompt.ask(question)

    def _check_files_allowed(self) -> None:
        if not self._files_allowed:
            raise InputError("a read-only dashboard opens no files")

    def _checked(self, text: str) -> str:
        """With the element's label, which also finds it in a snapshot whose case gives it another key."""
        change, study = parse_change(text), self._moment().study
        key = split_key(change.key)
        if key.kind != "param":
            found = parse_key(change.key, self._case().names)
            if found.row >= 0 and found.sign > 0:
                change = change._replace(key=self._moment().labels.key(str(found)))
        elif key.element.casefold() not in map(str.casefold, study.settings.parameter):
            raise InputError(
                f"the study has no parameter '{key.element}'{suggestion(key.element, study.settings.parameter)}"
            )
        return str(change)

    def _moment(self) -> Moment:
        moment = self._poller.latest.moment
        if moment is None or moment.snapshot is None:
            raise InputError("a what-if needs a snapshot, and none is recorded for this time")
        return moment

    def _shown(self) -> Assessment:
        return self.results(self._moment()).assessment if self.steps else self._moment().assessment

    def _case(self) -> Network:
        moment = self._moment()
        return moment.study.network_for(moment.snapshot.network if moment.snapshot else None)

    def _network(self, with_changes: bool = True) -> Network:
        moment, network = self._moment(), self._case()
        fed = (
            moment.study.fed_changes(moment.snapshot.values, moment.snapshot.network)
            if moment.snapshot
            else []
        )
        for layer in (moment.study.changes, fed, map(parse_change, self.changes if with_changes else ())):
            network = apply_changes(network, layer, missing=lambda _: None)
        return network
