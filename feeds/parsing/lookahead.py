"""A queue for rows with an ambiguous date or number, which wait until a later row shows the format."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from ...decode import limits
from ...decode.cells import Ambiguous
from ..feed import Problem
from .reading import FeedReading

Item = TypeVar("Item")


class Lookahead(Generic[Item]):
    def __init__(
        self, parse: Callable[[Item], FeedReading | Problem | None], learn: Callable[[Item], bool]
    ) -> None:
        """`parse` may raise `Ambiguous`; `learn` returns whether an item newly shows the format."""
        self._parse, self._learn = parse, learn
        self._waiting: deque[Item] = deque()
        self._cells = 0
        self.ambiguity = ""  # why the first item waits; empty if none does

    def add(self, item: Item, cells: int) -> Iterator[FeedReading | Problem]:
        self._waiting.append(item)
        self._cells += cells
        if not self.ambiguity or self._learn(item):
            yield from self.flush()
        elif self._cells > limits.LOOKAHEAD_CELLS:
            raise Ambiguous(self.ambiguity)

    def check_resolved(self) -> None:
        """Call at the end of the input, when no later row can help."""
        if self.ambiguity:
            raise Ambiguous(self.ambiguity)

    def flush(self) -> Iterator[FeedReading | Problem]:
        self.ambiguity = ""
        while self._waiting:
            try:
                event = self._parse(self._waiting[0])
            except Ambiguous as ambiguity:
                if any(map(self._learn, self._waiting)):
                    continue
                self.ambiguity = str(ambiguity)
                return
            self._waiting.popleft()
            if event:
                yield event
        self._cells = 0
