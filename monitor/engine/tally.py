"""How much a run has done, and how long the rest will take."""

import time
from collections import Counter, deque
from dataclasses import dataclass, field

from ..history.entries import Outcome


@dataclass
class Tally:
    read: int = 0  # snapshots that the feed gave, new or not
    done: int = 0
    problems: int = 0
    last_problem: str = ""
    failed: Counter[str] = field(default_factory=Counter)  # result -> snapshots
    first_failures: dict[str, tuple[int, str]] = field(default_factory=dict)  # result -> time, reason
    _samples: deque[tuple[float, int]] = field(default_factory=lambda: deque(maxlen=60))

    def add(self, outcome: Outcome) -> None:
        self.done += 1
        for name, reason in outcome.failures.items():
            self.failed[name] += 1
            self.first_failures[name] = min(
                (outcome.time, reason), self.first_failures.get(name, (2**63, ""))
            )
        clock = time.monotonic()
        if not self._samples or clock - self._samples[-1][0] > 1:
            self._samples.append((clock, self.done))

    def total(self, backlog: int, share_read: float | None) -> int | None:
        if not share_read:
            return None
        return self.done + backlog + round(self.read * (1 - share_read) / share_read)

    def seconds_left(self, total: int | None) -> float | None:
        """At the pace of the last minute or so, which leaves out the first compile."""
        if total is None or len(self._samples) < 2:
            return None
        then, done_then = self._samples[0]
        return (total - self.done) * (time.monotonic() - then) / (self.done - done_then)
