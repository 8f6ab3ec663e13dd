"""The stack of what-if changes, and their results as the worker finds them."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...errors import InputError, suggestion
from ...grid.model.changes import Change, apply_changes, parse_change
from ...grid.model.keys import parse_key, split_key
from ...grid.model.network import Network
from ...metrics import NAMES
from ...metrics.records import Failed
from ...monitor.assessment import FORMAT, Assessment
from ...monitor.history.reader import Moment
from ...monitor.worker.jobs import Basis, Job
from ..pictures import Picture, Pictures
from ..widgets.prompt import Question
from ..widgets.table import Table
from .change_files import read_changes, write_changes
from .completion import completions, hint, present_value

if TYPE_CHECKING:
    from ..app import Dashboard


class WhatIf:
    """A what-if stays on the snapshot that it began with, unless the user moves the time cursor."""

    def __init__(self, app: "Dashboard", origin: Sequence[str]) -> None:
        """`origin` is the arguments with which `gridtop assess` finds these snapshots."""
        self._app, self._origin = app, origin
        self.solver = Pictures(niceness=2)
        self.steps: list[
            tuple[str, ...]
        ] = []  # one key may add several changes, and one undo takes them back
        self.remarks: Sequence[str] = ()  # what the advice says of the last step, or the copied command
        self._resume_live = False
        self._solved = Picture()
        self._advising: object = None

    @property
    def changes(self) -> tuple[str, ...]:
        return tuple(change for step in self.steps for change in step)

    def outcome(self, moment: Moment) -> tuple[Assessment, tuple]:
        """The what-if's assessment so far, and the alarm conditions that it would raise."""
        solved = Picture(error="the history no longer keeps this snapshot's detail")
        if moment.snapshot:
            job = Job(
                "monitor.what_if:results_so_far", (Basis(moment.snapshot, self.changes, moment.learned),)
            )
            self.solver.ask("what-if", moment.study, job, "other changes", self._heard)
            solved = self._solved
        if solved.value and not solved.earlier:
            return solved.value
        results: dict = dict.fromkeys(NAMES, Failed(solved.error)) if solved.error else {}
        return Assessment(FORMAT, moment.study.name, moment.time, (), **results), ()

    def _heard(self, picture: Picture) -> None:
        news = picture.value is not self._solved.value or picture.error != self._solved.error
        self._solved = picture
        if news:
            self._app.call_later(self._app.show_view)

    def ask_change(self) -> None:
        """The prompt opens even with no snapshot, so that what is typed next is not taken as commands."""
        question = Question("what if", lambda text: self.add([text] if text.strip() else []))
        with suppress(InputError):
            study, network = self._moment().study, self._network()
            question = replace(
                question, hint=partial(hint, network), complete=partial(completions, study, network)
            )
        self._app.prompt.ask(question)

    def add(self, changes: Sequence[str], remarks: Sequence[str] = ()) -> None:
        """Stack a step, once it is known to apply, and show it."""
        step = tuple(map(self._checked, changes))
        if step:
            apply_changes(self._network(with_changes=False), map(parse_change, self.changes + step))
            if not self.steps:
                self._resume_live = self._app.playhead.following
                self._app.playhead.hold()
            self.steps.append(step)
        if self.steps:
            self.remarks = remarks if step or remarks else self.remarks
            self._app.open_pane("w")

    def trip(self) -> None:
        table = self._app.focused
        changes = (
            table.trip(table.key, table.record)
            if isinstance(table, Table) and table.trip and table.key
            else ()
        )
        if not changes:
            raise InputError("t trips the branch, unit or outage under the cursor: try screens 7 and 9")
        self.add(changes)

    def undo(self) -> None:
        if len(self.steps) < 2:
            self.leave()
        else:
            self.steps.pop()
            self.remarks = ()
            self._app.show_view()

    def leave(self) -> None:
        self._advising = None
        if self.steps:
            self.steps, self.remarks = [], ()
            if self._resume_live:
                self._app.playhead.go_live()
            self._app.close_pane("w")

    def advise(self) -> None:
        moment, changes = self._moment(), self.changes
        assert moment.snapshot
        self._advising = asking = object()

        def advised(picture: Picture) -> None:
            if self._advising is not asking or not picture.final:
                return
            self._advising = None
            advice = picture.value
            if picture.error or advice.status != "ok":
                self._app.flash(f"No advice: {picture.error or advice.reason}")
            elif not advice.changes or self.changes != changes:
                self._app.flash(
                    advice.summary if self.changes == changes else "The what-if changed: press v again"
                )
            else:
                remarks = [advice.summary, *(f"Not cleared: {each}" for each in advice.remaining)]
                self._app.flash("")
                self._app.attempt(
                    self.add, [f"{key}={value:.12g}" for key, value in advice.changes.items()], remarks
                )
                self._app.playhead.move_to(moment.time)

        self._app.flash("Working out advice…", seconds=600)
        job = Job("monitor.advice.advise:advise", (Basis(moment.snapshot, changes, moment.learned),))
        self.solver.ask("advice", moment.study, job, "", advised)

    def former_values(self) -> dict[str, str]:
        """Each change, and what its key was in the snapshot."""
        with suppress(InputError):
            network = self._network(with_changes=False)
            return {change: present_value(network, parse_change(change).key) for change in self.changes}
        return dict.fromkeys(self.changes, "")

    def copy(self) -> None:
        when = self._moment().time.isoformat().replace("+00:00", "Z")
        sets = (word for change in self.changes for word in ("--set", change))
        command = shlex.join(["gridtop", "assess", *self._origin, "--at", when, *sets])
        self._app.copy_to_clipboard(command)
        self._app.flash("The assess command is on the clipboard, if the terminal allows that")
        self.add([], [command])

    def save(self) -> None:
        self._check_files_allowed()
        if not self.steps:
            raise InputError("there is no what-if to save: w starts one")

        def write(name: str) -> None:
            write_changes(name, self.changes)
            self._app.flash(f"Saved as {name}")

        self._app.prompt.ask(Question("save as", write, "a new file, with one change a line"))

    def load(self) -> None:
        self._check_files_allowed()
        question = Question(
            "load", lambda name: self.add(read_changes(name, self._checked)), "a file of changes"
        )
        self._app.prompt.ask(question)

    def _check_files_allowed(self) -> None:
        if self._app.locked:
            raise InputError("a read-only dashboard opens no files")

    def _checked(self, text: str) -> str:
        change, study = parse_change(text), self._moment().study
        key = split_key(change.key)
        if key.kind != "param":
            parse_key(change.key, self._case().names)
        elif key.element.casefold() not in map(str.casefold, study.settings.parameter):
            raise InputError(
                f"the study has no parameter '{key.element}'{suggestion(key.element, study.settings.parameter)}"
            )
        return str(change)

    def _moment(self) -> Moment:
        moment = self._app.reading.moment
        if moment is None or moment.snapshot is None:
            raise InputError("a what-if needs a snapshot, and none is recorded for this time")
        return moment

    def _case(self) -> Network:
        moment = self._moment()
        return moment.study.network_for(moment.snapshot.network if moment.snapshot else None)

    def _network(self, with_changes: bool = True) -> Network:
        moment, network = self._moment(), self._case()
        fed = [Change(*item) for item in moment.snapshot.values.items()] if moment.snapshot else []
        for layer in (moment.study.changes, fed, map(parse_change, self.changes if with_changes else ())):
            network = apply_changes(network, layer, missing=lambda _: None)
        return network
