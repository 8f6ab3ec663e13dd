"""The one-line prompt that takes the place of the keys, with hints above it.

The dashboard hands it each key directly. Textual's own input gets keys only once it has the focus, so a burst
from a slow link would have its first letters taken as commands.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os.path import commonprefix

from rich.text import Text

from ...errors import InputError
from ..tones import Tone
from .lines import CONSOLE, Line, LineWidget


@dataclass(frozen=True)
class Question:
    label: str
    submit: Callable[[str], None]  # an `InputError` from it is shown, and the text stays to be corrected
    hint: str | Callable[[str], str] = ""
    complete: Callable[[str], list[str]] = lambda text: []


class Prompt(LineWidget):
    question: Question | None = None
    _left = _right = ""  # of the cursor
    _cycle: Sequence[str] = ()
    _above: Sequence[Line] = ()

    def ask(self, question: Question, typed: str = "") -> None:
        self.question, self._left, self._right, self._cycle = question, typed, "", ()
        self._show_hint(question)

    def take_key(self, key: str, text: str = "") -> None:
        """A key by Textual's name, with the text that it types."""
        question, left, right = self.question, self._left, self._right
        assert question
        cycle, self._cycle = self._cycle, ()
        if key in ("enter", "escape", "ctrl+c"):
            self._finish(question, key == "enter")
            return
        if key == "tab":
            self._left, self._right = (
                self._completed(left + right, cycle or question.complete(left + right)),
                "",
            )
        else:
            self._left, self._right = {
                "backspace": (left[:-1], right),
                "delete": (left, right[1:]),
                "left": (left[:-1], left[-1:] + right),
                "right": (left + right[:1], right[1:]),
                "home": ("", left + right),
                "end": (left + right, ""),
                "ctrl+u": ("", right),
            }.get(key, (left + text, right))
        self._show_hint(question)

    def lines(self, width: int, height: int) -> Sequence[Line]:
        label = f" {self.question.label}> " if self.question else ""
        seen = self._left[-max(1, width - len(label) - 4) :]
        entry = Text.assemble(
            Tone.STRONG(label), seen, Tone.SELECTED(self._right[:1] or " "), self._right[1:]
        )
        return [*self._above, entry]

    def _finish(self, question: Question, submitting: bool) -> None:
        try:
            if submitting:
                question.submit(self._left + self._right)
        except InputError as error:
            words = Text.assemble(Tone.WARNING("!"), f" {error}")
            self._set_above(list(words.wrap(CONSOLE, self.screen.size.width))[:3])
        else:
            self.question, self.display = None, False

    def _completed(self, text: str, choices: Sequence[str]) -> str:
        """As far as the choices agree; after that, each in turn."""
        agreed = commonprefix(choices)
        if len(choices) < 2 or len(agreed) > len(text):
            return agreed or text
        self._cycle = choices
        return choices[(choices.index(text) + 1) % len(choices)] if text in choices else choices[0]

    def _show_hint(self, question: Question) -> None:
        text = self._left + self._right
        choices = list(self._cycle or question.complete(text))
        if text and choices and choices != [text]:
            line = Tone.QUIET(" Tab: ") + "  ".join(choices[choices.index(text) if text in choices else 0 :])
        else:
            line = Tone.QUIET(f" {question.hint(text) if callable(question.hint) else question.hint}")
        self._set_above([line])

    def _set_above(self, lines: Sequence[Line]) -> None:
        self._above, self.display, self.styles.height = lines, True, len(lines) + 1
        self.redraw()
