"""A table in any format, read whole, from its header on."""

from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, at
from . import limits
from .binary import read_bytes
from .cells import Cell, DecodedRow, text_of
from .delimited import RowSplitter
from .sheets import is_workbook_or_parquet, read_sheets
from .text import decode_text


class DecodedTable(NamedTuple):
    header: DecodedRow
    rows: list[DecodedRow]  # each as wide as the header
    default_mark: str  # the decimal mark that goes with the separator


def read_table(path: Path, header_score: Callable[[list[Cell]], int]) -> DecodedTable:
    """`header_score` counts the known column names in a row.

    The header is the first row with two of them. If there is none, the row with the most is returned as a
    header with no rows, so that the caller can say what it lacks.
    """
    data = read_bytes(path)
    with at(path):
        splitter = RowSplitter(header_score)
        best = None
        for rows in read_sheets(data) if is_workbook_or_parquet(data) else [_text_rows(splitter, data)]:
            for row in islice(rows, limits.ROWS_ABOVE_HEADER):
                needed = 1 if row.cells[:1] == [""] else 2  # a data frame's index has no name
                if header_score(row.cells) >= needed:
                    splitter.separator = splitter.last_separator
                    header = row._replace(cells=without_trailing_blanks(row.cells))
                    return DecodedTable(header, _body(rows, header), default_decimal_mark(splitter.separator))
                if row.cells and (best is None or header_score(row.cells) > header_score(best.cells)):
                    best = row
        if best is None:
            raise InputError("the file is empty")
        return DecodedTable(best, [], ".")


def default_decimal_mark(separator: str | None) -> str:
    """Spreadsheets separate with semicolons where the comma is the decimal mark."""
    return "," if separator == ";" else "."


def without_trailing_blanks(cells: list[Cell]) -> list[Cell]:
    end = len(cells)
    while end and not text_of(cells[end - 1]):
        end -= 1
    return cells[:end]


def cells_for_columns(row: DecodedRow, width: int) -> list[Cell]:
    """One cell for each column. A row of another width is refused, as any of its cells may be misplaced."""
    if row.fault:
        raise InputError(row.fault)
    if len(row.cells) == width:
        return row.cells
    if len(row.cells) < width:
        raise InputError(f"the row has {len(row.cells)} of the header's {width} columns")
    if (filled := len(without_trailing_blanks(row.cells))) > width:
        raise InputError(
            f"the row has {filled} columns and the header {width}; a value with the separator in it needs quotes"
        )
    return row.cells[:width]


def _text_rows(splitter: RowSplitter, data: bytes) -> Iterator[DecodedRow]:
    text = decode_text(data)
    for start in range(0, len(text), limits.CHUNK_BYTES):
        yield from splitter.add(text[start : start + limits.CHUNK_BYTES])
    yield from splitter.end()


def _body(rows: Iterator[DecodedRow], header: DecodedRow) -> list[DecodedRow]:
    body, width = [], len(header.cells)
    for row in rows:
        if len(body) == limits.RECORDS:
            raise InputError(f"more than the limit of {limits.RECORDS:,} rows")
        if len(row.cells) != width:
            # People who type a table leave off the empty cells at the end of a row.
            with at(row.place):
                row = DecodedRow(
                    row.place,
                    cells_for_columns(row._replace(cells=row.cells + [""] * (width - len(row.cells))), width),
                )
        if row.cells != header.cells:
            body.append(row)
    return body
