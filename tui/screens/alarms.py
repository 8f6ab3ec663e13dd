"""The alarm list, the journal, and what the engine has to say."""

from collections.abc import Iterable
from datetime import UTC, datetime

from rich.text import Text
from textual.widget import Widget

from ...monitor.alarms.records import Alarm
from ..pane import Pane, ScreenKey
from ..tones import Tone
from ..view import PRIORITY_TONES, View
from ..widgets.panel import PanelRow
from ..widgets.paragraphs import Paragraphs
from ..widgets.table import Column, Table


def _numbered(records: Iterable[object]) -> dict[str, object]:
    """For a list that grows at its head: a row keeps its key as newer ones come."""
    listed = list(records)
    return {str(len(listed) - index): record for index, record in enumerate(listed)}


class AlarmsPane(Pane):
    HELP_TEXT = """The live alarms, the most urgent first, whatever time the other screens show. !! is an alarm and ! a warning. One that has gone back to normal stays as "returned", rtn in the top line, until somebody acknowledges it. Many alarms of one kind are folded into one line, and listed below when the cursor is on it.

a acknowledges the line and A all of them. z shelves it for a time, after which it comes back by itself. Every dashboard on this history sees the same list, and the journal says who did what."""
    KEYS = (ScreenKey("a ack"), ScreenKey("A all"), ScreenKey("z shelve"), ScreenKey("p more"))

    def widgets(self) -> Iterable[Widget]:
        self._alarms = Table(
            "Live alarms",
            [
                Column("state", lambda _, alarm: self._state(alarm), width=5),
                Column("data", lambda _, alarm: self._clock(alarm.time, "%H:%M"), width=5, drop_order=1),
                Column("raised", lambda _, alarm: self._clock(alarm.raised), drop_order=2),
                Column("what", "message"),
            ],
            tone=lambda _, alarm: (
                PRIORITY_TONES[alarm.priority] if alarm.active and alarm.state != "shelved" else Tone.QUIET
            ),
        )
        self._alarms.empty = "none"
        self._full_text = Paragraphs(classes="notes")
        self._journal = Table(
            "Journal",
            [
                Column("when", lambda _, entry: self._clock(entry.at)),
                Column("event", "action"),
                Column("who", "user", width=3),
                Column("what", "message"),
            ],
        )
        self._conditions = Table(
            "At the time shown",
            [Column("what", "text")],
            tone=lambda _, condition: PRIORITY_TONES[condition.priority],
            empty="nothing abnormal",
        )
        self._notes_table = Table(
            "Warnings and feed problems", [Column("what", lambda _, text: text)], empty="none"
        )
        yield self._alarms
        yield self._conditions
        yield self._full_text
        yield PanelRow(self._journal, self._notes_table, least_width=70)

    def title_flag(self, view: View) -> str:
        return "STALE" if view.stale else ""

    def show_without_snapshot(self) -> None:
        self.show()

    def show(self) -> None:
        view, latest, history = self.state.view, self.state.poller.latest, self.state.poller.history
        self.show_widgets()
        self._alarms.display, self._conditions.display = latest.monitoring, not self.state.live
        self._alarms.show({alarm.id: alarm for alarm in latest.alarms})
        self._journal.show(_numbered(history.journal()))
        self._conditions.show({each.id: each for each in view.conditions} if view else {})
        problems = [f"{self._clock(when)} {text}" for when, text in history.problems()]
        self._notes_table.show(_numbered([*(view.assessment.warnings if view else ()), *problems]))
        self.on_table_moved()

    def on_table_moved(self) -> None:
        """The whole of the row's text, which the table may have cut short."""
        table = self.screen.focused if isinstance(self.screen.focused, Table) else self._alarms
        record = table.record
        records = record.each if isinstance(record, Alarm) else [record] if record else []
        self._full_text.show([Text(f" {getattr(each, 'message', each)}") for each in records])

    def _state(self, alarm: Alarm) -> str:
        if alarm.state == "shelved":
            return f"shelved to {self._clock(alarm.shelved_until, '%d %H:%M')}"
        return {"unacknowledged": "NEW", "acknowledged": f"ack {alarm.user}"}.get(alarm.state, alarm.state)

    def _clock(self, time: datetime | None, form: str = "%m-%d %H:%M:%S") -> str:
        study = self.state.poller.latest.study
        return time.astimezone(study.zone if study else UTC).strftime(form) if time else ""
