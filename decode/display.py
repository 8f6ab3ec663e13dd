"""Users' text made safe to show."""

import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with `?` for each character that a terminal would obey rather than show."""
    return _CONTROLS.sub("?", text)
