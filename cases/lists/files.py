"""Reading a list into the study, with the files that it includes."""

from pathlib import Path

from ...decode import limits
from ...decode.text import read_text
from ...errors import InputError, at
from ...metrics.contingencies.settings import ListFile
from .statements import included_name, statements_of


def read_list(path: Path) -> ListFile:
    return _read(path, 0, 0, set())


def _read(path: Path, included_at: int, depth: int, already: set[Path]) -> ListFile:
    file = ListFile(path.name, read_text(path))
    with at(path):
        if "\0" in file.text:
            raise InputError("this is not a text file")
        if path.resolve() in already:
            raise InputError("it is included twice")
        if depth > limits.NESTING:
            raise InputError(f"files are included more than the limit of {limits.NESTING} deep")
        already.add(path.resolve())
        includes = []
        for statement in statements_of(file):
            if name := included_name(statement):
                with at(f"line {statement.line}"):
                    inner = path.parent / name.replace("\\", "/")
                    includes.append(_read(inner, statement.line, depth + 1, already))
    return ListFile(file.name, file.text, tuple(includes), included_at)
