"""A table in any format, read whole, from its header on."""

from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, at
from . import limits
from .binary import read_bytes
from .cells import Cell, Row, text_of
from .delimited import Delimited
from .sheets import holds_sheets, read_sheets
from .text import decode_text


class DecodedTable(NamedTuple):
    header: Row
    rows: list[Row]  # each as wide as the header
    usual_decimal: str


def read_table(path: Path, fits: Callable[[list[Cell]], int]) -> DecodedTable:
    """`fits` counts the names that it knows in a row. The header is the first row with two, else the best."""
    data = read_bytes(path)
    with at(path):
        splitter = Delimited(fits)
        best = None
        for rows in read_sheets(data) if holds_sheets(data) else [_text_rows(splitter, data)]:
            for row in islice(rows, limits.ROWS_ABOVE_HEADER):
                if fits(row.cells) + (row.cells[:1] == [""]) >= 2:  # a data frame's index has no name
                    splitter.separator = splitter.last_separator
                    header = row._replace(cells=without_empty_end(row.cells))
                    return DecodedTable(header, _body(rows, header), usual_decimal(splitter.separator))
                if row.cells and (best is None or fits(row.cells) > fits(best.cells)):
                    best = row
        if best is None:
            raise InputError("the file is empty")
        return DecodedTable(best, [], ".")


def usual_decimal(separator: str | None) -> str:
    """Spreadsheets separate with semicolons where the comma is the decimal mark."""
    return "," if separator == ";" else "."


def without_empty_end(cells: list[Cell]) -> list[Cell]:
    end = len(cells)
    while end and not text_of(cells[end - 1]):
        end -= 1
    return cells[:end]


def fitted(row: Row, width: int) -> list[Cell]:
    """The row's cells, if there is one for each column: otherwise any of them may be in the wrong one."""
    if row.fault:
        raise InputError(row.fault)
    if len(row.cells) == width:
        return row.cells
    if len(row.cells) < width:
        raise InputError(f"the row has {len(row.cells)} of the header's {width} columns")
    if (filled := len(without_empty_end(row.cells))) > width:
        raise InputError(
            f"the row has {filled} columns and the header {width}; a value with the separator in it needs quotes"
        )
    return row.cells[:width]


def _text_rows(splitter: Delimited, data: bytes) -> Iterator[Row]:
    text = decode_text(data)
    for start in range(0, len(text), limits.CHUNK_BYTES):
        yield from splitter.add(text[start : start + limits.CHUNK_BYTES])
    yield from splitter.end()


def _body(rows: Iterator[Row], header: Row) -> list[Row]:
    body, width = [], len(header.cells)
    for row in rows:
        if len(body) == limits.RECORDS:
            raise InputError(f"more than the limit of {limits.RECORDS:,} rows")
        if len(row.cells) != width:
            # People who type a table leave off the empty cells at the end of a row.
            with at(row.place):
                row = Row(
                    row.place, fitted(row._replace(cells=row.cells + [""] * (width - len(row.cells))), width)
                )
        if row.cells != header.cells:
            body.append(row)
    return body
