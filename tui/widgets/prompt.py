"""The one-line prompt that takes the place of the keys, with a line of hints above it."""

from collections.abc import Callable
from os.path import commonprefix

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import Input, Static

from ...errors import InputError
from ..tones import Tone
from .words import Words


class Prompt(Vertical):
    BINDINGS = [Binding("escape", "close"), Binding("tab", "complete"), Binding("shift+tab", "complete")]

    def __init__(
        self,
        label: str,
        submit: Callable[[str], None],
        hint: str | Callable[[str], str],
        complete: Callable[[str], list[str]],
        close: Callable[[], None],
    ) -> None:
        """An `InputError` from `submit` is shown, and the text stays to be mended."""
        super().__init__()
        self._label, self._submit, self._hint, self._complete, self._close = (
            label,
            submit,
            hint,
            complete,
            close,
        )
        self._hints = Words()
        self.entry = Input(compact=True, select_on_focus=False)
        self.entry.cursor_blink = False
        self._cycle: list[str] = []

    def compose(self) -> ComposeResult:
        yield self._hints
        yield Horizontal(Static(Text(f" {self._label}> ")), self.entry)

    def on_mount(self) -> None:
        self._advise()

    def on_input_changed(self) -> None:
        if self.entry.value not in self._cycle:
            self._cycle = []
        self._advise()

    def on_input_submitted(self) -> None:
        try:
            self._submit(self.entry.value)
        except InputError as error:
            self._hints.show([Text.assemble(Tone.WARNING("!"), f" {error}")])
        else:
            self._close()

    def action_close(self) -> None:
        self._close()

    def action_complete(self) -> None:
        """As far as the choices agree; after that, each in turn."""
        text = self.entry.value
        choices = self._cycle or self._complete(text)
        agreed = commonprefix(choices)
        if choices and (self._cycle or len(agreed) <= len(text)) and len(choices) > 1:
            self._cycle = choices
            agreed = choices[(choices.index(text) + 1) % len(choices)] if text in choices else choices[0]
        if choices:
            self.entry.value, self.entry.cursor_position = agreed, len(agreed)

    def _advise(self) -> None:
        text = self.entry.value
        choices = self._cycle or self._complete(text)
        line = Tone.QUIET(f" {self._hint(text) if callable(self._hint) else self._hint}")
        if choices and choices != [text] and text:
            line = Tone.QUIET(" Tab: ") + "  ".join(choices[choices.index(text) if text in choices else 0 :])
        line.truncate(self.app.size.width, overflow="ellipsis")
        self._hints.show([line])
