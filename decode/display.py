"""Users' text made safe to show."""

import re
from collections.abc import Sequence

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with `?` for each character that a terminal would obey rather than show."""
    return _CONTROLS.sub("?", text)


def quoted(value: object) -> str:
    """A cell or a name as an error message quotes it: short, and safe to show."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value).strip()
    ellipsis = "..." if len(text) > 60 else ""
    return f"'{printable(text[:60])}{ellipsis}'"


def first_few(names: Sequence[str], most: int) -> str:
    """As in `A, B and 3 more`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def spreadsheet_safe(text: str) -> str:
    """Text for a cell of an exported CSV, with `'` before what a spreadsheet would run. Not for numbers."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
