"""A historian's quality codes and flags, which say whether a value can be trusted."""

import re
from collections.abc import Iterable

from ...decode.cells import Cell, plain_name, text_of
from ...decode.display import quoted

QUALITY_CODES = (
    "quality",
    "qualitycode",
    "qualityflag",
    "opcquality",
    "qual",
    "q",
    "status",
    "statuscode",
    "flag",
)
GOOD_IF_TRUE = ("good", "isgood", "valid", "isvalid")
BAD_IF_TRUE = ("questionable", "isquestionable", "bad", "invalid", "suspect")
QUALITY_NAMES = frozenset(QUALITY_CODES + GOOD_IF_TRUE + BAD_IF_TRUE)
_GOOD = re.compile(r"good.*|ok|g|valid|normal|true")
_OPC_GOOD = range(192, 256)


class QualityRules:
    def __init__(self, good: Iterable[str | int] | None) -> None:
        self._good = None if good is None else {str(word).strip().casefold() for word in good}

    def why_bad(self, column: str, cell: Cell) -> str:
        """Why the value is not good; empty if it is. `column` is one of `QUALITY_NAMES`."""
        word = text_of(cell).casefold()
        if not word:
            return ""
        if column in GOOD_IF_TRUE:
            good = word in ("true", "yes", "1")
        elif column in BAD_IF_TRUE:
            good = word in ("false", "no", "0")
        elif self._good is not None:
            good = word in self._good
        elif re.fullmatch(r"[0-9]{1,12}", word):
            if int(word) not in _OPC_GOOD:
                # 0 is good to OPC UA and bad to OPC DA, so no number but DA's good ones is taken on trust.
                return f"its quality is {word}; if that means good, set good_quality = [{word}] under [feed]"
            good = True
        else:
            good = bool(_GOOD.fullmatch(plain_name(word)))
        return (
            ""
            if good
            else f"its {'quality' if column in QUALITY_CODES else column + ' flag'} is {quoted(cell)}"
        )
