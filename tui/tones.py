"""How things look. All is calm grey but the abnormal, which always has a mark as well as a colour.

The terminal's own colours are used, so a light background works; reverse video carries alarms without colour.
"""

from enum import Enum

from rich.style import Style
from rich.text import Text


class Tone(Enum):
    PLAIN = "", Style()
    QUIET = "", Style(dim=True)
    STRONG = "", Style(bold=True)
    SELECTED = "", Style(reverse=True)
    ASSUMED = "~", Style(color="cyan", italic=True)
    WHAT_IF = "", Style(color="blue", bgcolor="bright_white", reverse=True, bold=True)
    WARNING = "!", Style(color="yellow", bgcolor="black", reverse=True)
    ALARM = "!!", Style(color="red", bgcolor="bright_white", reverse=True, bold=True)
    FAILED = "??", Style(color="magenta", bgcolor="bright_white", reverse=True, bold=True)

    def __init__(self, mark: str, style: Style) -> None:
        self.mark, self.style = mark, style

    def __call__(self, text: str) -> Text:
        """The text in this tone. It is never read as markup."""
        return Text.assemble((text, self.style))

    def marked(self, text: str) -> Text:
        return self(f"{self.mark} {text}" if self.mark else text)


def loading_tone(loading: float) -> Tone:
    """For a flow as a fraction of its limit."""
    return Tone.ALARM if loading >= 1 else Tone.WARNING if loading >= 0.95 else Tone.PLAIN
