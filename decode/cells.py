"""What the readers of tables share: cells, rows, column names and the doubt that a setting can settle."""

import re
import unicodedata
from typing import NamedTuple

from ..errors import InputError

Cell = str | float  # a float only where the format has typed numbers
_BRACKETS = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)


class Row(NamedTuple):
    place: str  # "line 7"
    cells: list[Cell]
    fault: str = ""  # why the line could not be split into cells


class Ambiguous(InputError):
    """A date or a number with two readings. Another row may settle it; otherwise a setting must."""


def text_of(cell: Cell) -> str:
    """A cell as a name. A spreadsheet stores the name 101 as a number."""
    return cell.strip().strip("\0") if isinstance(cell, str) else f"{cell:.15g}"


def plain_name(cell: Cell) -> str:
    """A column's name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text_of(cell)[:200]).casefold()))


def name_and_note(cell: Cell) -> tuple[str, str]:
    """`load.2.p (MW)` as its name and what stands in the brackets."""
    text = text_of(cell)
    match = _BRACKETS.fullmatch(text) if text.endswith((")", "]")) and len(text) < 200 else None
    return (match[1], match[2].strip()) if match else (text, "")
