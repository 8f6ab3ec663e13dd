"""A saved what-if: text with one change a line, and `#` for comments."""

from collections.abc import Callable, Iterable
from os.path import expanduser
from pathlib import Path

from ...errors import InputError, at


def write_changes(name: str, changes: Iterable[str]) -> None:
    """It never replaces a file."""
    path = Path(expanduser(name.strip()))  # noqa: PTH111 - Path's own raises for an unknown user
    try:
        with path.open("x", encoding="utf-8") as file:
            file.writelines(f"{change}\n" for change in changes)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None


def read_changes(name: str, checked: Callable[[str], str]) -> list[str]:
    from ...decode.text import read_text  # kept off the first frame

    path, changes = Path(expanduser(name.strip())), []  # noqa: PTH111
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            with at(f"{path}, line {number}"):
                changes.append(checked(line))
    if not changes:
        raise InputError(f"{path}: holds no change")
    return changes
