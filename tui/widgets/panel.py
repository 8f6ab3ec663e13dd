"""Titled panels, and containers that show as many of them as fit."""

from collections.abc import Callable, Sequence

from rich.text import Text
from textual.containers import Horizontal
from textual.widget import Widget

from ..tones import Tone
from .lines import Line, LineWidget

_FLAGS = {"STALE": Tone.FAILED, "WHAT-IF": Tone.WHAT_IF}
_LEAST_SIZE_FOR_GRID = 110, 32


class Panel(LineWidget):
    """A title rule over a body."""

    def __init__(self, title: str = "", *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.title = title
        self.note: Line = ""  # at the right of the rule
        self.hint = ""  # set by a `PanelRow` that has more to show

    def body(self, width: int, height: int) -> Sequence[Line]:
        raise NotImplementedError

    def status(self) -> Line:
        return self.note

    def lines(self, width: int, height: int) -> Sequence[Line]:
        return [self._rule(width), *self.dimmed_if_stale(self.body(width, height - 1))]

    def on_focus(self) -> None:
        self.call_later(self.redraw)

    def on_blur(self) -> None:
        self.call_later(self.redraw)

    def _rule(self, width: int) -> Text:
        rule = "═" if self.has_focus else "─"
        right = Text.assemble(
            *(part for each in (self.status(), Tone.QUIET(self.hint)) if each for part in (" ", each))
        )
        left = Text.assemble(
            Tone.QUIET(rule),
            _FLAGS.get(self.title_flag, Tone.WARNING)(self.title_flag),
            " ",
            Tone.STRONG(self.title),
            " ",
        )
        left.truncate(max(width - right.cell_len, width // 2), overflow="ellipsis")
        return Text.assemble(left, Tone.QUIET(rule * (width - left.cell_len - right.cell_len)), right)


class TextPanel(Panel):
    """A few lines of text. Give a function of the width for lines that depend on it."""

    _content: Sequence[Line] | Callable[[int], Sequence[Line]] = ()

    def show(
        self, content: Sequence[Line] | Callable[[int], Sequence[Line]], title: str | None = None
    ) -> None:
        self._content, self.title = content, title or self.title
        self.redraw()

    def body(self, width: int, height: int) -> Sequence[Line]:
        return self._content(width) if callable(self._content) else self._content


class PanelRow(Horizontal):
    """Widgets side by side, as many as have `least_width` columns each; `p` turns to the others."""

    def __init__(
        self, *panels: Widget, least_width: int = 50, id: str | None = None, classes: str | None = None
    ) -> None:
        super().__init__(*panels, id=id, classes=classes)
        self._least_width, self._first = least_width, 0

    @property
    def _fitting(self) -> int:
        return max(1, self.size.width // self._least_width)

    def next_page(self) -> None:
        self._first = self._first + self._fitting if self._first + self._fitting < len(self.children) else 0
        self._show_page()

    def on_resize(self) -> None:
        self._show_page()

    def _show_page(self) -> None:
        panels = list(self.children)
        first = max(0, min(self._first, len(panels) - self._fitting))
        shown = panels[first : first + self._fitting]
        for member in panels:
            if member not in shown and (member.has_focus or member.has_focus_within):
                self.screen.set_focus(None)  # else Textual hands it to a neighbour, which may be a plot
            member.display = member in shown
            member.styles.padding = (0, 0 if member is shown[-1] else 1, 0, 0)
            for panel in member.walk_children(Panel, with_self=True)[:1]:
                panel.hint = (
                    f"p more ({first + len(shown)}/{len(panels)})"
                    if member is shown[-1] and len(shown) < len(panels)
                    else ""
                )
                panel.redraw()


class PanelGrid(PanelRow):
    """Every panel at once where the pane is large enough, in a grid that the pane's CSS lays out."""

    DEFAULT_CSS = "PanelGrid.-whole { layout: grid; }"

    @property
    def _fitting(self) -> int:
        width, height = self.query_ancestor("Pane", Widget).size
        self.set_class(width >= _LEAST_SIZE_FOR_GRID[0] and height >= _LEAST_SIZE_FOR_GRID[1], "-whole")
        return len(self.children) if self.has_class("-whole") else super()._fitting
