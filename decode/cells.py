"""What the readers of tables share: cells, rows, column names and the error for an ambiguous cell."""

import re
import unicodedata
from typing import NamedTuple

from ..errors import InputError

Cell = str | float  # a float only where the format has typed numbers
_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)


class DecodedRow(NamedTuple):
    place: str  # "line 7"
    cells: list[Cell]
    fault: str = ""  # why the line could not be split into cells


class Ambiguous(InputError):
    """A date or number with two meanings, such as 05/07/2020 or 1,234. Another row or a setting must decide."""


def text_of(cell: Cell) -> str:
    """A cell as text. A spreadsheet stores the name 101 as a number, so 101.0 gives `101`."""
    return cell.strip().strip("\0") if isinstance(cell, str) else f"{cell:.15g}"


def plain_name(cell: Cell) -> str:
    """A column's name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text_of(cell)[:200]).casefold()))


def name_and_note(cell: Cell) -> tuple[str, str]:
    """Split `load.2.p (MW)` into the name and the note in brackets, which may be empty."""
    text = text_of(cell)
    match = _BRACKETS.fullmatch(text) if text.endswith((")", "]")) and len(text) < 200 else None
    return (match[1], match[2].strip()) if match else (text, "")
