"""Warnings about a case: one for each kind of approximation, however many elements it touches."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from ...decode.display import printable

_SHOWN = 5


class Notes:
    def __init__(self) -> None:
        self._elements: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, remark: str, *elements: object) -> None:
        self.add_all(remark, elements)

    def add_all(self, remark: str, elements: Iterable[object]) -> None:
        """Say `remark` of these elements. With none, nothing is said."""
        for element in elements:
            self._elements[remark][str(element)] = None

    def warnings(self, called: Callable[[str], str] = str) -> tuple[str, ...]:
        """`called` gives what to call an element, from the text that it was added with."""
        return tuple(
            printable(f"{remark}: {_some(list(of), called)}") for remark, of in self._elements.items()
        )


def _some(elements: list[str], called: Callable[[str], str]) -> str:
    more = f" and {len(elements) - _SHOWN} more" if len(elements) > _SHOWN else ""
    return ", ".join(called(element)[:60] for element in elements[:_SHOWN]) + more
