"""Drawing nothing but ASCII: one filter on everything that goes to the terminal."""

import unicodedata

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

_BRAILLE = 0x2800
_LOOKALIKES = dict(
    zip("▁▂▃▄▅▆▇█▓▒░─━═│┃║·•…←→↑↓▲▼►◄×±≥≤°σ–—", "__.-=+*#%:.-==|||.*~<>^v^v><x+><os--", strict=True)
)


class _Replacements(dict[int, str]):
    """Each character's stand-in, which fills as many cells."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if code < 128:
            stand_in = character
        elif character in _LOOKALIKES:
            stand_in = _LOOKALIKES[character]
        elif _BRAILLE <= code < _BRAILLE + 256:
            top, middle, bottom = (bool(code & dots) for dots in (0x09, 0x36, 0xC0))
            stand_in = "|" if top and bottom else "-" if middle else "'" if top else "." if bottom else " "
        elif 0x2500 <= code < 0x2580:  # the other box-drawing characters
            stand_in = "+"
        else:
            letter = unicodedata.normalize("NFKD", character)[0]
            stand_in = (letter if letter.isascii() else "?") * cell_len(character)
        self[code] = stand_in
        return stand_in


_REPLACEMENTS = _Replacements()


class AsciiOnly(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text.translate(_REPLACEMENTS), style, control) for text, style, control in segments]
