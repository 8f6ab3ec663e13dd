"""What ends a transfer or a rise in demand. Light to import: both results use it."""

from typing import Literal

from .records import Record

Kind = Literal[
    "thermal",
    "voltage",
    "overvoltage",
    "collapse",
    "generation",
    "unsolved",  # the grid has no solution before anything is added
    "islanded",  # no path joins a transfer's source to its sink, or none of the demand has a supply
    "stalled",  # the continuation gave up, so the figure is only a lower bound
    "none",  # nothing ends it
]
_WORDS = {
    "thermal": "{} thermal",
    "voltage": "low voltage at {}",
    "overvoltage": "high voltage at {}",
    "collapse": "collapse at {}",
    "generation": "capacity of {}",
    "unsolved": "no solution",
    "islanded": "cut off",
    "stalled": "continuation stalled",
    "none": "no limit",
}


class Limit(Record, frozen=True, gc=False):
    kind: Kind
    element: str | None = None  # branch.X, bus.X, gen.X or area.X; at a collapse, the bus that falls fastest
    contingency: str | None = None
    induced_by: str | None = None  # the unit whose reactive limit is itself the collapse

    def __str__(self) -> str:
        kind, _, name = (self.element or "").partition(".")
        place = name if kind == "branch" else f"{kind} {name}" if name else "the running units"
        induced = f" (Q limit of {self.induced_by.replace('.', ' ', 1)})" if self.induced_by else ""
        after = f" after {self.contingency}" if self.contingency else ""
        return _WORDS[self.kind].format(place) + induced + after
