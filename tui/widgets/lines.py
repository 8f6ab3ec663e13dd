"""The base of every widget: lines of text, of which only what changed is sent to the terminal."""

from collections.abc import Sequence
from itertools import zip_longest

from rich.console import Console
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ...decode.display import printable
from ..drawing_errors import report_drawing_error
from ..tones import Tone

Line = Text | str  # a str is plain text, never markup
CONSOLE = Console()  # Rich needs one to wrap and style text; nothing is printed through it


class LineWidget(Widget):
    ALLOW_SELECT = False
    title_flag = ""  # STALE, WHAT-IF or HELD: a pane sets it on all of its widgets
    _strips: Sequence[Strip] = ()

    def lines(self, width: int, height: int) -> Sequence[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        before, width = self._strips, self.size.width
        self._draw_strips()
        for y, (old, new) in enumerate(
            zip_longest(before, self._strips, fillvalue=Strip.blank(width, Style()))
        ):
            if old != new:
                self.refresh(
                    *(Region(start, y, end - start, 1) for start, end in _differences(old, new, width))
                )

    def dimmed_if_stale(self, lines: Sequence[Line]) -> Sequence[Line]:
        """Dimmed, if they are stale."""
        if self.title_flag != "STALE":
            return lines
        dimmed = [Text.assemble(line) for line in lines]
        for line in dimmed:
            line.stylize("dim italic")
        return dimmed

    def on_resize(self) -> None:
        self._draw_strips()
        self.refresh()

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width, Style())

    def _draw_strips(self) -> None:
        width, height = self.size
        if not width or not height:
            return
        try:
            lines = self.lines(width, height)[:height]
        except Exception as error:
            lines = [Tone.FAILED.marked(report_drawing_error(error))]
        self._strips = [self._strip(line, width) for line in lines]

    def _strip(self, line: Line, width: int) -> Strip:
        text = Text(line) if isinstance(line, str) else line.copy()
        text.plain = printable(text.plain)
        text.truncate(width, overflow="ellipsis", pad=True)
        base = CONSOLE.get_style(text.style)
        segments = (Segment(part, base + style) for part, style, _ in text.render(CONSOLE))
        return Strip(segments, width).simplify()


def _differences(old: Strip, new: Strip, width: int) -> list[list[int]]:
    """The [start, end) columns to send again. A short gap costs fewer bytes to resend than to skip."""
    cells = [[(character, style) for text, style, _ in strip for character in text] for strip in (old, new)]
    if any(len(each) != width for each in cells):  # characters that are not one cell wide
        return [[0, width]]
    spans: list[list[int]] = []
    for x, (a, b) in enumerate(zip(*cells, strict=True)):
        if a != b and spans and x - spans[-1][1] < 16:
            spans[-1][1] = x + 1
        elif a != b:
            spans.append([x, x + 1])
    return spans or [[0, 1]]
