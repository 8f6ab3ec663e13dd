"""What the network's tables share: columns that a case may leave out."""

from dataclasses import Field, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Table = TypeVar("Table", bound="DataclassInstance")
_DTYPES: dict[Any, type] = {Ints: np.int64, Floats: np.float64, Complexes: np.complex128, Flags: np.bool_}


def optional(usual: complex | str | Floats) -> Any:
    """Declares a column that `make_table` fills with `usual`, one row's value, where it is not given."""
    return field(metadata={"usual": usual})


def make_table(table: type[Table], **columns: Any) -> Table:
    """A table from its columns, of which the optional ones may be left out."""
    rows = len(next(iter(columns.values())))
    for column in fields(table):
        if column.name not in columns and "usual" in column.metadata:
            columns[column.name] = _usual_column(column, rows)
    return table(**columns)


def _usual_column(column: Field[Any], rows: int) -> Any:
    usual = column.metadata["usual"]
    return (
        (usual,) * rows
        if isinstance(usual, str)
        else np.full((rows, *np.shape(usual)), usual, _DTYPES[column.type])
    )


def stated_columns(table: Any) -> dict[str, Any]:
    """The columns that `make_table` needs to make this table again."""
    return {
        column.name: getattr(table, column.name)
        for column in fields(table)
        if "usual" not in column.metadata
        or (np.asarray(getattr(table, column.name)) != column.metadata["usual"]).any()
    }


def empty_table(table: type[Table]) -> Table:
    def empty(column: Any) -> Any:
        shape = (0, 0) if column.name == "cost" else (0, *np.shape(column.metadata.get("usual", 0)))
        return np.empty(shape, _DTYPES[column.type]) if column.type in _DTYPES else ()

    return table(**{column.name: empty(column) for column in fields(table)})
