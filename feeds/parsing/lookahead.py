"""Rows wait here while a date or a number in them has two readings, since a later row may settle it."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from ...decode import limits
from ...decode.cells import Ambiguous
from ..feed import Problem
from .reading import Reading

Item = TypeVar("Item")


class Lookahead(Generic[Item]):
    def __init__(
        self, interpret: Callable[[Item], Reading | Problem | None], learn: Callable[[Item], bool]
    ) -> None:
        """`interpret` may raise `Ambiguous`; `learn` says whether an item has settled something."""
        self._interpret, self._learn = interpret, learn
        self._waiting: deque[Item] = deque()
        self._cells = 0
        self.doubt = ""  # what holds the first item up

    def take(self, item: Item, cells: int) -> Iterator[Reading | Problem]:
        self._waiting.append(item)
        self._cells += cells
        if not self.doubt or self._learn(item):
            yield from self.release()
        elif self._cells > limits.LOOKAHEAD_CELLS:
            raise Ambiguous(self.doubt)

    def release(self) -> Iterator[Reading | Problem]:
        self.doubt = ""
        while self._waiting:
            try:
                event = self._interpret(self._waiting[0])
            except Ambiguous as doubt:
                if any(map(self._learn, self._waiting)):
                    continue
                self.doubt = str(doubt)
                return
            self._waiting.popleft()
            if event:
                yield event
        self._cells = 0
