"""Help: the screen that was in front in plain words, then the keys and the marks."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

from rich.text import Text
from textual.binding import Binding
from textual.widget import Widget

from ..pane import Pane, ScreenKey
from ..tones import Tone
from ..view import View
from ..widgets.lines import CONSOLE, Line
from ..widgets.panel import Panel

_MARKS = (
    (Tone.ALARM("!!"), "an alarm"),
    (Tone.WARNING("!"), "a warning"),
    (Tone.FAILED("??"), "failed or stale: not a figure to trust"),
    (Tone.ASSUMED("~"), "rests on assumed data"),
    (Text("*"), "has a caveat, at the foot of its screen"),
    (Tone.WARNING("HELD"), "some inputs are earlier good values"),
)
_COLUMN = 58


class HelpPage(Panel, can_focus=True):
    BINDINGS = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "move(-15)"),
        Binding("pagedown", "move(15)"),
    ]
    paragraphs: Sequence[Line] = ()
    top = 0

    def __init__(self, key_help: Mapping[str, Sequence[tuple[str, str]]]) -> None:
        super().__init__()
        self._key_help = key_help

    def action_move(self, lines: int) -> None:
        self.top += lines
        self.redraw()

    def body(self, width: int, height: int) -> Sequence[Line]:
        lines = [
            Text(" ") + line
            for each in self.paragraphs
            for line in Text.assemble(each).wrap(CONSOLE, min(width, 120) - 2)
        ]
        groups = [
            _group(title, [(Text(key), words) for key, words in keys])
            for title, keys in self._key_help.items()
        ]
        groups.append(_group("Marks", _MARKS))
        across = 2 if width >= 2 * _COLUMN else 1
        for first in range(0, len(groups), across):
            lines += [
                Text.assemble(*row)
                for row in zip_longest(*groups[first : first + across], fillvalue=" " * _COLUMN)
            ]
        self.top = max(0, min(self.top, len(lines) - height))
        self.note = Tone.STRONG("↓ more: the keys") if self.top + height < len(lines) else ""
        return lines[self.top :]


def _group(title: str, entries: Iterable[tuple[Text, str]]) -> list[Text]:
    lines = [Text(), Tone.STRONG(f" {title}")]
    lines += [
        Text.assemble("  ", key, " " * (12 - key.cell_len), Tone.QUIET(words)) for key, words in entries
    ]
    for line in lines:
        line.truncate(_COLUMN, pad=True)
    return lines


class HelpPane(Pane):
    KEYS = (ScreenKey("↑↓ scroll"), ScreenKey("Esc back"))

    def widgets(self) -> Iterable[Widget]:
        self._page = HelpPage(self.state.key_help)
        yield self._page

    def title_flag(self, view: View) -> str:
        return ""

    def show_without_snapshot(self) -> None:
        self.show()

    def show(self) -> None:
        view, screen = self.state.view, self.state.previous_screen
        self.show_widgets()
        notes = screen.pane.notes(view) if view else []
        title = f"Help: {screen.title}"
        if title != self._page.title:
            self._page.title, self._page.top = title, 0
        self._page.paragraphs = [screen.pane.HELP_TEXT, *([""] if notes else []), *notes]
        self._page.redraw()
