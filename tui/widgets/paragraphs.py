"""Untitled text that is as tall as it needs to be."""

from collections.abc import Sequence

from rich.text import Text

from ..tones import Tone
from .lines import CONSOLE, Line, LineWidget


class Paragraphs(LineWidget):
    """Wrapped where there is room. Where the stylesheet's `max-height` leaves none, it says how much is unseen."""

    _paragraphs: Sequence[Line] = ()

    def show(self, paragraphs: Sequence[Line]) -> None:
        self._paragraphs = paragraphs
        self._fit()
        self.redraw()

    @property
    def line_count(self) -> int:
        """The lines that it takes on the screen."""
        wanted, most = len(self._wrapped(self.size.width or self.screen.size.width)), self.styles.max_height
        return min(wanted, int(most.value)) if most else wanted

    def on_resize(self) -> None:
        self._fit()

    def lines(self, width: int, height: int) -> Sequence[Line]:
        wrapped = self._wrapped(width)
        if len(wrapped) <= height:
            return self.dimmed_if_stale(wrapped)
        *shown, last = (Text.assemble(each) for each in self._paragraphs[:height])
        more = Tone.STRONG(
            f" +{len(self._paragraphs) - height} in ? help" if len(self._paragraphs) > height else ""
        )
        last.truncate(width - more.cell_len, overflow="ellipsis")
        return self.dimmed_if_stale([*shown, last + more])

    def _wrapped(self, width: int) -> list[Text]:
        return [line for each in self._paragraphs for line in Text.assemble(each).wrap(CONSOLE, width)]

    def _fit(self) -> None:
        self.styles.height = len(self._wrapped(self.size.width or self.screen.size.width))
