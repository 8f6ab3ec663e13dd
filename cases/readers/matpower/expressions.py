"""Evaluating the expressions that case files use. Nothing here can reach outside the file."""

from array import array
from typing import Any

import numpy as np

from ....errors import InputError
from .scanner import Scanner
from .values import (
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    RANGE_BINDING,
    SIGN_BINDING,
    Cells,
    Matrix,
    Value,
    combined,
    matrix,
    number,
    positions,
    scalar,
)

MAX_NESTING = 40


class Evaluator:
    """Reads expressions from a scanner and gives their values.

    It raises `InputError` without a line; the scanner is then at or just after the fault.
    """

    def __init__(self, scanner: Scanner, variables: dict[str, Any], most_numbers: int) -> None:
        """`most_numbers` is how many numbers all the statements together may compute."""
        self._scanner = scanner
        self._variables = variables
        self._numbers_left = most_numbers
        self._nesting = 0
        self._ends: list[int] = []  # what `end` stands for in each open subscript

    def expression(self, binding: int = 0, in_row: bool = False) -> Value:
        """An expression whose operators bind tighter than `binding`."""
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise InputError(f"the expression is nested more than {MAX_NESTING} deep")
        scanner = self._scanner
        value = self._operand(binding, in_row)
        while True:
            token = scanner.token
            if token.text == ":" and binding < RANGE_BINDING:
                value = self._range(scalar(value), in_row)
                continue
            if token.text not in OPERATORS or OPERATORS[token.text][0] <= binding:
                break
            if in_row and token.text in "+-" and token.spaced and not scanner.following().spaced:
                break  # [1 -2] has two elements
            scanner.take()
            left, right = matrix(value), matrix(self.expression(OPERATORS[token.text][0], in_row))
            self.count_work(max(left.size, right.size))
            value = combined(token.text, left, right)
        self._nesting -= 1
        return value

    def subscripts(self, table: Matrix) -> tuple[Matrix, Matrix]:
        """The rows and columns that `(rows, columns)` picks."""
        picked = []
        for opening, length in zip("(,", table.shape, strict=True):
            self._scanner.expect(opening)
            self._ends.append(length)
            picked.append(
                np.arange(length) if self._scanner.accept(":") else positions(self.expression(), length)
            )
            self._ends.pop()
        self._scanner.expect(")")
        rows, columns = picked
        self.count_work(len(rows) * len(columns) + len(rows) + len(columns))
        return rows, columns

    def count_work(self, numbers: float) -> None:
        """Refuse a file whose statements would take unbounded time or memory."""
        self._numbers_left -= numbers
        if not self._numbers_left >= 0:
            raise InputError("the statements compute far more numbers than a case of this size needs")

    def _operand(self, binding: int, in_row: bool) -> Value:
        scanner = self._scanner
        if scanner.token.text in ("-", "+", "~"):
            sign = scanner.take().text
            operand = matrix(self.expression(max(binding, SIGN_BINDING), in_row))
            self.count_work(operand.size)
            return operand == 0 if sign == "~" else operand * float(f"{sign}1")
        value = self._primary(in_row)
        while scanner.token.text in ("'", ".'") and not scanner.token.spaced:
            scanner.take()
            value = (
                [list(row) for row in zip(*self._counted(value), strict=True)]
                if isinstance(value, list)
                else matrix(value).T
            )
        return value

    def _primary(self, in_row: bool) -> Value:
        scanner = self._scanner
        kind, text = scanner.token[:2]
        if kind == "number":
            return number(float(scanner.take().text.lower().replace("d", "e")))
        if kind == "string":
            return scanner.take().text[1:-1].replace(text[0] * 2, text[0])
        if kind == "name":
            return self._named(in_row)
        if scanner.accept("["):
            return self._matrix()
        if scanner.accept("{"):
            return self._cells()
        return self._parenthesised()

    def _parenthesised(self) -> Value:
        self._scanner.expect("(")
        value = self.expression()
        self._scanner.expect(")")
        return value

    def _named(self, in_row: bool) -> Value:
        scanner = self._scanner
        name = scanner.name()
        if name in self._variables:
            value = self._variables[name]
        elif name in FUNCTIONS:
            argument = matrix(self._parenthesised())
            self.count_work(argument.size)
            return FUNCTIONS[name](argument.astype(float))
        elif name in CONSTANTS:
            return number(CONSTANTS[name])
        elif name == "struct":
            if scanner.accept("("):
                scanner.expect(")")
            return {}
        elif name == "end" and self._ends:
            return number(float(self._ends[-1]))
        else:
            raise InputError(f"'{name[:40]}' is not a variable, or a function that gridtop evaluates")
        while isinstance(value, dict):
            if not scanner.accept("."):
                raise InputError(f"'{name}' can be used only by its fields")
            name = scanner.name()
            if name not in value:
                raise InputError(f"the field '{name[:40]}' has not been set")
            value = value[name]
        if scanner.token.text == "(" and not (in_row and scanner.token.spaced):
            return matrix(value)[np.ix_(*self.subscripts(matrix(value)))]
        return value

    def _range(self, first: float, in_row: bool) -> Matrix:
        bounds = []
        while len(bounds) < 2 and self._scanner.accept(":"):
            bounds.append(scalar(self.expression(RANGE_BINDING, in_row)))
        step = bounds[0] if len(bounds) == 2 else 1.0
        count = np.maximum(np.floor((bounds[-1] - first) / step + 1e-10) + 1, 0) if step else 0
        self.count_work(count)
        return first + step * np.arange(count)[None, :]

    def _matrix(self) -> Matrix:
        numbers, width = array("d"), 0
        while not self._scanner.accept("]"):
            start = self._scanner.token.start
            if row := self._scanner.plain_row():
                row_width = len(row)
            elif blocks := [block for block in map(matrix, self._row("]")) if block.size]:
                if len({len(block) for block in blocks}) > 1:
                    raise self._scanner.error("the parts of this row differ in height", start)
                self.count_work(sum(block.size for block in blocks))
                joined = np.hstack(blocks)
                row, row_width = joined.ravel().tolist(), joined.shape[1]
            else:
                continue
            if width and row_width != width:
                raise self._scanner.error(
                    f"this row has {row_width} columns and those above have {width}", start
                )
            width = row_width
            numbers.extend(row)
        return np.array(numbers).reshape(-1, width) if width else np.empty((0, 0))

    def _cells(self) -> Cells:
        rows: Cells = []
        while not self._scanner.accept("}"):
            start = self._scanner.token.start
            if row := self._row("}"):
                if rows and len(row) != len(rows[0]):
                    raise self._scanner.error(
                        f"this row has {len(row)} columns and those above have {len(rows[0])}", start
                    )
                rows.append(row)
        return self._counted(rows)

    def _counted(self, cells: Cells) -> Cells:
        """Count all that the cells hold: making them is cheap, but reading them visits every value."""
        waiting: list[Any] = [cells]
        while waiting:
            value = waiting.pop()
            self.count_work(1 + (value.size if isinstance(value, np.ndarray) else len(value)))
            if isinstance(value, list):
                waiting += value
        return cells

    def _row(self, closing: str) -> list[Value]:
        scanner = self._scanner
        elements, separated = [], True
        while scanner.token.text != closing and not (scanner.accept(";") or scanner.accept("\n")):
            if not (separated or scanner.token.spaced):
                raise scanner.unexpected()
            elements.append(self.expression(in_row=True))
            separated = scanner.accept(",")
        return elements
