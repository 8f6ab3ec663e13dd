"""The errors that users see, as opposed to faults of ours."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message is a line or two that names the file, the place and the cause."""


class UnknownElement(InputError):
    """A name that this network does not have, though another snapshot's network may."""


class Incomplete(InputError):
    """A file that stops short, as one does while it is being written."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put a file's name, a line or a key in front of any `InputError` from inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def suggestion(word: str, known: Iterable[str]) -> str:
    """`; did you mean 'x'?` for the nearest known word, or nothing where none is near."""
    spelled = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold()[:200], spelled, n=1)
    return f"; did you mean '{spelled[nearest[0]]}'?" if nearest else ""


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f"{purpose} needs the '{extra}' extra: in gridtop's checkout, run pip install '.[{extra}]'"
    )
