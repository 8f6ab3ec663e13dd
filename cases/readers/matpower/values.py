"""MATLAB's values and what can be done with them. A number is a matrix of one row and one column."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....errors import InputError

Matrix = np.ndarray[Any, Any]  # two dimensions; floats, or booleans from a comparison
Cells = list[list[Any]]
Value = Matrix | str | Cells | dict[str, Any]

CONSTANTS = {
    "pi": np.pi,
    "Inf": np.inf,
    "inf": np.inf,
    "NaN": np.nan,
    "nan": np.nan,
    "true": True,
    "false": False,
}
FUNCTIONS: dict[str, Callable[[Matrix], Matrix]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "find": lambda x: (np.flatnonzero(x.T) + 1.0).reshape((1, -1) if len(x) == 1 else (-1, 1)),
}
# The higher the number, the tighter the operator binds.
OPERATORS: dict[str, tuple[int, np.ufunc]] = {
    "||": (1, np.logical_or),
    "&&": (2, np.logical_and),
    "|": (3, np.logical_or),
    "&": (4, np.logical_and),
    "==": (5, np.equal),
    "~=": (5, np.not_equal),
    "<": (5, np.less),
    "<=": (5, np.less_equal),
    ">": (5, np.greater),
    ">=": (5, np.greater_equal),
    "+": (7, np.add),
    "-": (7, np.subtract),
    "*": (8, np.multiply),
    ".*": (8, np.multiply),
    "/": (8, np.divide),
    "./": (8, np.divide),
    "^": (10, np.power),
    ".^": (10, np.power),
}
RANGE_BINDING, SIGN_BINDING = 6, 9


def number(value: float) -> Matrix:
    return np.array([[value]])


def matrix(value: Value) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise InputError("numbers are needed here")
    return value


def scalar(value: Value) -> float:
    if matrix(value).size != 1:
        raise InputError("a single number is needed here")
    return float(matrix(value).item())


def combined(operator: str, left: Matrix, right: Matrix) -> Matrix:
    """Element by element, which for `*`, `/` and `^` is MATLAB's meaning only with a single number."""
    elementwise = {
        "*": left.size == 1 or right.size == 1,
        "/": right.size == 1,
        "^": left.size == right.size == 1,
    }
    if not elementwise.get(operator, True):
        raise InputError(f"'{operator}' between matrices is not supported")
    if left.shape != right.shape and 1 not in (left.size, right.size):
        raise InputError(f"the two sides of '{operator}' differ in size")
    return OPERATORS[operator][1](left.astype(float), right.astype(float))


def positions(subscript: Value, length: int) -> Matrix:
    """A subscript, which counts from 1 or is a mask, as positions from 0."""
    flat = matrix(subscript).ravel("F")
    wanted = np.flatnonzero(flat) + 1 if flat.dtype == bool else flat
    valid = (wanted >= 1) & (wanted <= length) & (wanted == np.floor(wanted))
    if not valid.all():
        raise InputError(f"subscript {wanted[~valid][0]:g} is not one of 1 to {length}")
    return wanted.astype(np.int64) - 1


def assigned(table: Matrix, rows: Matrix, columns: Matrix, value: Matrix) -> Matrix:
    """A copy of `table` after `table(rows, columns) = value`. An empty value deletes rows."""
    if value.shape == (0, 0) and len(columns) == table.shape[1]:
        return np.delete(table, rows, axis=0)
    shape = (len(rows), len(columns))
    if value.size != 1 and value.shape != shape and not (1 in shape and value.shape == shape[::-1]):
        raise InputError("the two sides of '=' differ in size")
    changed = table.astype(float)
    changed[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
    return changed
