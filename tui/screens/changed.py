"""What changed between two snapshots, and how much of each margin's change that explains."""

import math
from collections.abc import Iterable

from textual.widget import Widget

from ...decode.display import first_few
from ...monitor.dashboard_jobs import what_changed
from ...monitor.explain.result import Account, Explanation, Move
from ...monitor.processes.jobs import remote_job
from ..number_format import fixed, significant
from ..pane import Pane, ScreenKey
from ..tones import Tone
from ..view import inputs_of
from ..widgets.panel import PanelRow
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table
from ..worker import Answer

_SNAPSHOTS_BACK = (1, 3, 6, 12, 24)
_REST = "unexplained"


def _signed(value_mw: float) -> str:
    return f"{value_mw:+z.1f} MW"


def _describe(move: Move | None) -> str:
    if move is None:
        return ""
    if move.switching:
        return " to ".join("absent" if math.isnan(value) else "in" if value else "OUT" for value in move[:2])
    digits = (lambda value: fixed(value, 1)) if move.unit.startswith("M") else significant
    text = f"{digits(move.before)} to {digits(move.after)} {move.unit}".rstrip()
    return f"{text}, by itself" if move.by_itself else text


def _limits(name: str, account: Account) -> str:
    same = account.limit_before == account.limit_after
    return account.limit_after if same else f"{account.limit_after} (was {account.limit_before})"


class ChangedPane(Pane):
    HELP_TEXT = """Compares the snapshot on screen with an earlier one: the one before, one further back (x), or the one that you marked with m. In a what-if, it compares with the unchanged snapshot.

Put the cursor on a margin to see its causes. Switching is solved again, one step after another. Every other move is multiplied by the margin's sensitivity to it, which is exact only for small moves under one limit: what is left over is shown as unexplained.

[ and ] go to where an alarm began, which is usually the change that you want."""
    KEYS = (
        ScreenKey("x further back", {"x": "further"}),
        ScreenKey("m mark"),
        ScreenKey("[] alarms"),
        ScreenKey("Esc back"),
    )

    def widgets(self) -> Iterable[Widget]:
        self._back, self._explanation = 0, Explanation({}, {})
        self._heading = Paragraphs()
        self._margins = Table(
            "Margins",
            [
                Column("margin"),
                Column("was", "before_mw", lambda value: fixed(value, 0, "MW"), drop_order=2),
                Column("is", "after_mw", lambda value: fixed(value, 0, "MW")),
                Column("change", lambda _, account: account.after_mw - account.before_mw, _signed),
                Column(_REST, "rest_mw", _signed, drop_order=1),
                Column("limited by", _limits),
            ],
            sort=3,
            descending=False,
        )
        self._causes = Table(
            "Causes",
            [
                Column("cause", holds_labels=True),
                Column("effect", lambda _, mw: mw, _signed),
                Column("", lambda key, _: _describe(self._explanation.moves.get(key))),
            ],
            tone=lambda key, _: Tone.QUIET if key == _REST else Tone.PLAIN,
        )
        self._moves = Table(
            "Switching and largest moves",
            [Column("key", holds_labels=True), Column("", lambda _, move: _describe(move))],
            tone=lambda _, move: Tone.WARNING if move.switching else Tone.PLAIN,
        )
        yield self._heading
        yield self._margins
        yield PanelRow(self._causes, self._moves, least_width=55)

    def action_further(self) -> None:
        self._back, self.state.marked = (self._back + 1) % len(_SNAPSHOTS_BACK), None
        self.show()

    def show(self) -> None:
        view, marked = self.view, self.state.marked
        if view.changes:
            other = view.time
        elif marked and marked != view.time:
            other = marked
        else:
            other = view.history.step(view.time, -_SNAPSHOTS_BACK[self._back])
        moment = view.history.moment(other) if other != view.time else view.moment
        if moment is None or (other == view.time and not view.changes):
            self.show_notice("", "There is no earlier snapshot to compare with: → steps forward.")
            return
        self.show_widgets()
        times, job = sorted([other, view.time]), None
        if (compared := inputs_of(moment)) and view.inputs:
            before, after = (compared, view.inputs) if other <= view.time else (view.inputs, compared)
            job = remote_job(what_changed, before, after)
        first, last = (view.clock(time, "%m-%d %H:%M") for time in times)
        self._span = f" At {last}, by the what-if" if view.changes else f" From {first} to {last}"
        self.jobs.ask_job("explanation", self._show_explanation, job)

    def _show_explanation(self, answer: Answer[Explanation]) -> None:
        # An explanation of other snapshots would be taken for this one's.
        self._explanation = found = (
            answer.value if answer.value and not answer.outdated else Explanation({}, {})
        )
        self._margins.empty = found.note or str(answer.placeholder)
        self._moves.empty = self._causes.empty = "nothing" if found is answer.value else ""
        switched = [
            f"{key.removesuffix('.status')} {_describe(move)}"
            for key, move in found.moves.items()
            if move.switching
        ]
        if switched:
            switching = f": {first_few(switched, 2)}"
        else:
            switching = ": no switching" if found is answer.value else ""
        devices = [key for key, move in found.moves.items() if move.by_itself]
        moved = [f" Moved automatically: {first_few(devices, 2)}"] if devices else []
        self._heading.show([Tone.STRONG(self._span + switching), *moved])
        self._margins.styles.height = min(max(len(found.accounts), 4), 8) + 2
        self._margins.show(found.accounts)
        self._moves.show(found.moves)
        self.show_footnotes([Tone.QUIET(found.note)] if found.note and found.accounts else [])
        self.on_table_moved()

    def on_table_moved(self) -> None:
        account: Account | None = self._margins.record
        causes = {**account.parts_mw, _REST: account.rest_mw} if account else {}
        self._causes.show(
            dict(sorted(causes.items(), key=lambda cause: -abs(cause[1]))),
            f"Causes: {self._margins.key or ''}",
        )
