"""What is wrong in the lists, each thing with its file and line."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from ...decode.display import printable
from ...errors import InputError
from .statements import Statement

# Warnings are stored with every snapshot, so a file that is wrong throughout must not fill the history.
_MOST_IN_FULL = 20
_MOST_BY_LINE = 300


class ListProblems:
    def __init__(self) -> None:
        self._by_file: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self.count = 0

    def add(self, statement: Statement, text: str) -> None:
        self._by_file[statement.file].append((statement.line, text))
        self.count += 1

    @contextmanager
    def noting(self, statement: Statement, consequence: str = "the statement is not used") -> Iterator[None]:
        """An `InputError` from inside becomes a problem of this statement."""
        try:
            yield
        except InputError as error:
            self.add(statement, f"{consequence}: {error}")

    def warnings(self) -> list[str]:
        warnings = []
        for file, problems in self._by_file.items():
            problems = sorted(set(problems))
            warnings += (f"{file}: line {line}: {text}" for line, text in problems[:_MOST_IN_FULL])
            if rest := problems[_MOST_IN_FULL:]:
                lines = ", ".join(str(line) for line, _ in rest[:_MOST_BY_LINE])
                others = " and others" if len(rest) > _MOST_BY_LINE else ""
                warnings.append(f"{file}: {len(rest):,} more problems, at lines {lines}{others}")
        return [printable(warning) for warning in warnings]
