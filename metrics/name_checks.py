"""Checks on the names in a study, which are matched without regard to case."""

from collections import Counter
from collections.abc import Iterable

from ..errors import InputError, suggestion


def known_name(text: str, known: Iterable[str], kind: str) -> str:
    """The name as the study spells it. Raises `InputError` if it is not among the `known`."""
    spelled = {name.casefold(): name for name in known}
    if text.casefold() not in spelled:
        raise InputError(f"the study has no {kind} '{text}'{suggestion(text, spelled.values())}")
    return spelled[text.casefold()]


def check_distinct(table: str, names: Iterable[str]) -> None:
    """Raises `InputError` for an empty or repeated name."""
    names = list(names)
    uses = Counter(map(str.casefold, names))
    for name in names:
        if not name.strip():
            raise InputError(f"{table}: one has an empty name")
        if uses[name.casefold()] > 1:
            raise InputError(f"{table}: two are named '{name}'")
