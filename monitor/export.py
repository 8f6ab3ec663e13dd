"""A history as a table or as JSON Lines, streamed in time order."""

import csv
import io
import math
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import islice
from typing import Any, BinaryIO

import msgspec

from ..decode.display import spreadsheet_safe
from ..errors import missing_extra
from ..metrics import NAMES
from .history.clock import iso
from .history.reader import History
from .history.rows import SnapshotRow
from .paths import HEADLINES

Exporter = Callable[[History, datetime | None, datetime | None, BinaryIO], None]
_NOTES = [*(f"{name}/status" for name in NAMES), "held"]
_ROW_GROUP = 10_000


def _columns(history: History) -> list[str]:
    """Each headline that was ever computed, by result, so that the order does not depend on which came first."""
    return sorted(history.paths(), key=lambda path: (NAMES.index(path.partition("/")[0]), path))


def _cells(row: SnapshotRow, paths: list[str]) -> list[Any]:
    figures = [value if math.isfinite(value := row.headlines.get(path, math.nan)) else None for path in paths]
    statuses = [row.outline.get(name, {}).get("status") for name in NAMES]
    return [*figures, *statuses, len(row.outline.get("held", ()))]


def write_csv(history: History, start: datetime | None, end: datetime | None, output: BinaryIO) -> None:
    text, paths = io.TextIOWrapper(output, "utf-8", newline=""), _columns(history)
    try:
        table = csv.writer(text, lineterminator="\n")
        table.writerow(["time", *map(spreadsheet_safe, paths), *_NOTES])
        table.writerows([iso(row.time), *_cells(row, paths)] for row in history.rows(start, end))
    finally:
        text.detach()


def write_parquet(history: History, start: datetime | None, end: datetime | None, output: BinaryIO) -> None:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise missing_extra("parquet", "--format parquet") from None
    paths = _columns(history)
    kinds = [pa.timestamp("us", "UTC"), *[pa.float64()] * len(paths), *[pa.string()] * len(NAMES), pa.int64()]
    schema = pa.schema(list(zip(["time", *paths, *_NOTES], kinds, strict=True)))
    rows = ([row.time, *_cells(row, paths)] for row in history.rows(start, end))
    with pq.ParquetWriter(output, schema, compression="zstd") as writer:
        while group := list(islice(rows, _ROW_GROUP)):
            writer.write_table(pa.table(list(map(list, zip(*group, strict=True))), schema=schema))


def write_jsonl(history: History, start: datetime | None, end: datetime | None, output: BinaryIO) -> None:
    for row in history.rows(start, end, detail=True):
        output.write(msgspec.json.encode(row.whole or _from_headlines(row)) + b"\n")


def _from_headlines(row: SnapshotRow) -> dict[str, Any]:
    """An assessment whose detail retention has dropped, rebuilt from its headlines in the shape of the JSON."""
    plain = row.outline | {"detail_dropped": True}
    for path, value in row.headlines.items():
        *names, leaf = next(_names(path), path.split("/"))
        node: Any = plain
        for name in names:
            node = node.setdefault(name, {})
        node[leaf] = value
    return plain


def _names(path: str) -> Iterator[list[str]]:
    """A path's names, where the one that a `*` stands for may hold a `/`."""
    for before, star, after in (pattern.partition("/*/") for pattern in HEADLINES):
        if star and path.startswith(f"{before}/") and path.endswith(f"/{after}"):
            yield [*before.split("/"), path[len(before) + 1 : -len(after) - 1], *after.split("/")]


EXPORTERS: dict[str, Exporter] = {"csv": write_csv, "jsonl": write_jsonl, "parquet": write_parquet}
