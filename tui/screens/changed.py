"""What changed between two snapshots, and how much of each margin's change that explains."""

import math
from collections.abc import Iterable

from textual.binding import Binding
from textual.widget import Widget

from ...monitor.explain.result import Account, Explanation, Move
from ...monitor.worker.jobs import Basis, Job
from ..figures import fixed, significant
from ..pane import Pane
from ..pictures import Picture
from ..tones import Tone
from ..widgets.panel import Deck
from ..widgets.table import Column, Table
from ..widgets.words import Words

_BACK = (1, 3, 6, 12, 24)
_REST = "unexplained"


def _signed(value_mw: float) -> str:
    return f"{value_mw:+z.1f} MW"


def _worded(move: Move | None) -> str:
    if move is None:
        return ""
    if move.switching:
        return " to ".join("absent" if math.isnan(value) else "in" if value else "OUT" for value in move[:2])
    digits = (lambda value: fixed(value, 1)) if move.unit.startswith("M") else significant
    return f"{digits(move.before)} to {digits(move.after)} {move.unit}"


def _limits(name: str, account: Account) -> str:
    same = account.limit_before == account.limit_after
    return account.limit_after if same else f"{account.limit_after} (was {account.limit_before})"


class ChangedPane(Pane):
    HELP = """Compares the snapshot on screen with an earlier one: the one before, one further back (x), or the one that you marked with m. In a what-if, it compares with the unchanged snapshot.

Put the cursor on a margin to see its causes. Switching is solved again, one step after another. Every other move is multiplied by the margin's sensitivity to it, which is exact only for small moves under one limit: what is left over is shown as unexplained.

[ and ] go to where an alarm began, which is usually the change that you want."""
    KEYS = "x further back  m mark  [] alarms  Esc back"
    BINDINGS = [Binding("x", "further")]

    def parts(self) -> Iterable[Widget]:
        self._back, self._found = 0, Explanation({}, {})
        self._heading = Words()
        self._margins = Table(
            "Margins",
            [
                Column("margin"),
                Column("was", "before_mw", lambda value: fixed(value, 0, "MW"), spare=2),
                Column("is", "after_mw", lambda value: fixed(value, 0, "MW")),
                Column("change", lambda _, account: account.after_mw - account.before_mw, _signed),
                Column(_REST, "rest_mw", _signed, spare=1),
                Column("limited by", _limits),
            ],
            sort=3,
            descending=False,
        )
        self._causes = Table(
            "Causes",
            [
                Column("cause"),
                Column("effect", lambda _, mw: mw, _signed),
                Column("", lambda key, _: _worded(self._found.moves.get(key))),
            ],
            tone=lambda key, _: Tone.QUIET if key == _REST else Tone.PLAIN,
        )
        self._moves = Table(
            "Switching and largest moves",
            [Column("key"), Column("", lambda _, move: _worded(move))],
            tone=lambda _, move: Tone.WARNING if move.switching else Tone.PLAIN,
        )
        yield self._heading
        yield self._margins
        yield Deck(self._causes, self._moves, room=55)

    def action_further(self) -> None:
        self._back, self.dashboard.marked = (self._back + 1) % len(_BACK), None
        self.show()

    def show(self) -> None:
        view, marked = self.view, self.dashboard.marked
        other = (
            view.time
            if view.changes
            else marked
            if marked and marked != view.time
            else view.history.step(view.time, -_BACK[self._back])
        )
        moment = view.history.moment(other) if other != view.time else view.moment
        if moment is None or (other == view.time and not view.changes):
            self.say("", "There is no earlier snapshot to compare with: → steps forward.")
            return
        self.say()
        times, job = sorted([other, view.time]), None
        if moment.snapshot and view.basis:
            bases = Basis(moment.snapshot, (), moment.learned), view.basis
            job = Job("monitor.explain.explain:explain", bases if other <= view.time else bases[::-1])
        first, last = (view.clock(time, "%m-%d %H:%M") for time in times)
        self._span = f" At {last}, by the what-if" if view.changes else f" From {first} to {last}"
        self.ask_job("explanation", job, self._explained)

    def _explained(self, picture: Picture) -> None:
        # An explanation of other snapshots would be taken for this one's.
        self._found = found = picture.value if picture.value and not picture.earlier else Explanation({}, {})
        self._margins.empty = found.note or str(picture.words)
        self._moves.empty = self._causes.empty = "nothing" if found is picture.value else ""
        switched = [
            f"{key.removesuffix('.status')} {_worded(move)}"
            for key, move in found.moves.items()
            if move.switching
        ]
        more = f" and {len(switched) - 2} more" * (len(switched) > 2)
        switching = (
            f": {', '.join(switched[:2])}{more}" if switched else ": no switching" * (found is picture.value)
        )
        self._heading.show([Tone.STRONG(self._span + switching)])
        self._margins.styles.height = min(max(len(found.accounts), 4), 8) + 2
        self._margins.show(found.accounts)
        self._moves.show(found.moves)
        self.annotate([Tone.QUIET(found.note)] if found.note and found.accounts else [])
        self.on_table_moved()

    def on_table_moved(self) -> None:
        account: Account | None = self._margins.record
        causes = {**account.parts_mw, _REST: account.rest_mw} if account else {}
        self._causes.show(
            dict(sorted(causes.items(), key=lambda cause: -abs(cause[1]))),
            f"Causes: {self._margins.key or ''}",
        )
