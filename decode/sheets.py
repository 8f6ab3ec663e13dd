"""Workbooks and Parquet files to rows."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from ..errors import InputError, missing_extra
from . import limits
from .binary import check_archive, check_expansion, damage_as_input_error
from .cells import Cell, DecodedRow, text_of
from .display import quoted

_ZIP, _PARQUET = b"PK\x03\x04", b"PAR1"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file: save it as xlsx or CSV",
    b"\xfd7zX": "compressed with xz: use gzip or bzip2",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: use gzip or bzip2",
    b"%PDF": "a PDF file, not a table",
}
_FILLED_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d+)["'][^<>]{0,400}(?<!/)>""")
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,8})""")


def is_workbook_or_parquet(start: bytes) -> bool:
    """Whether these first bytes are those of xlsx or Parquet. Raises for formats that cannot be read at all."""
    if start[:4] in _UNSUPPORTED:
        raise InputError(_UNSUPPORTED[start[:4]])
    return start.startswith((_ZIP, _PARQUET))


def read_sheets(data: bytes) -> Iterator[Iterator[DecodedRow]]:
    """The rows of each table in the file, without the empty ones."""
    return _worksheets(data) if data.startswith(_ZIP) else iter([_parquet_rows(data)])


def _worksheets(data: bytes) -> Iterator[Iterator[DecodedRow]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    check_archive(data)
    with damage_as_input_error("xlsx workbook"):
        _check_extent(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in workbook.sheets_metadata:
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                yield _worksheet_rows(workbook.get_sheet_by_name(sheet.name))


def _worksheet_rows(sheet: Any) -> Iterator[DecodedRow]:
    with damage_as_input_error("xlsx workbook"):
        rows: Iterable[list[object]] = sheet.iter_rows() if sheet.height else []
        for number, values in enumerate(rows, 1):
            cells = [_cell(value) for value in values]
            if any(map(text_of, cells)):
                yield DecodedRow(f"sheet {quoted(sheet.name)}, row {number}", cells)


def _check_extent(data: bytes) -> None:
    """The library fills in the whole rectangle, so one cell in a far corner would take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("a zip archive, but not an xlsx workbook: unpack it, or save it as xlsx or CSV")
        for name in archive.namelist():
            if b"sheetData" not in (content := archive.read(name)):
                continue
            rows = max((int(match[1][:12]) for match in _FILLED_ROW.finditer(content)), default=1)
            columns = max(map(_column_number, {match[1] for match in _COLUMN.finditer(content)}), default=1)
            if rows * columns > limits.SHEET_CELLS:
                raise InputError(f"a sheet spans more than the limit of {limits.SHEET_CELLS:,} cells")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _parquet_rows(data: bytes) -> Iterator[DecodedRow]:
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise missing_extra("parquet", "reading Parquet") from None
    with damage_as_input_error("Parquet file"):
        file = ParquetFile(pa.BufferReader(data))
        names, metadata = file.schema_arrow.names, file.metadata
        if len(names) > limits.COLUMNS:
            raise InputError(f"more than the limit of {limits.COLUMNS:,} columns")
        # As text, a cell takes two bytes at the least.
        check_expansion(len(data), 2 * metadata.num_rows * len(names), limits.STREAM_BYTES)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_expansion(len(data), sum(group.total_byte_size for group in groups), limits.STREAM_BYTES)
        yield DecodedRow("the schema", list(names))
        number = 0
        for batch in file.iter_batches(max(1, 100_000 // max(1, len(names))), use_threads=False):
            columns = (
                column.cast(pa.timestamp("us", column.type.tz and "UTC"), safe=False)
                if pa.types.is_timestamp(column.type)
                else column
                for column in batch.columns
            )
            for cells in zip(*(map(_cell, column.to_pylist()) for column in columns), strict=True):
                number += 1
                yield DecodedRow(f"row {number}", list(cells))


def _cell(value: object) -> Cell:
    match value:
        case float() | str():
            return value
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | Decimal():
            return float(value)
        case datetime() | date() | time():
            return value.isoformat()
        case timedelta():  # 24:00 in a column of times
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
