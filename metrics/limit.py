"""The limit that ends a transfer or a rise in demand. Light to import: the TRM and OLB results hold it."""

from typing import TYPE_CHECKING, Literal

from ..grid.model.keys import elements_of
from .records import Record

if TYPE_CHECKING:
    from ..grid.continuation.cpf import CpfResult
    from .labels import Labels

LimitKind = Literal[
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
    kind: LimitKind
    element: str | None = None  # branch.X, bus.X, gen.X or area.X; at a collapse, the bus that falls fastest
    contingency: str | None = None
    induced_by: str | None = None  # the unit whose reactive limit is itself the collapse

    def __str__(self) -> str:
        """With keys, for scripts. What people read is `in_words`."""
        kind, _, name = (self.element or "").partition(".")
        place = name if kind == "branch" else f"{kind} {name}" if name else "the running units"
        induced = f" (Q limit of {self.induced_by.replace('.', ' ', 1)})" if self.induced_by else ""
        after = f" after {self.contingency}" if self.contingency else ""
        return _WORDS[self.kind].format(place) + induced + after

    def in_words(self, labels: "Labels") -> str:
        place = labels.element(self.element) if self.element else "the running units"
        induced = f" (Q limit of {labels.element(self.induced_by)})" if self.induced_by else ""
        after = f" after {labels.outage_in_full(self.contingency)}" if self.contingency else ""
        return _WORDS[self.kind].format(place) + induced + after


def limit_reached(cpf: "CpfResult", contingency: str | None = None) -> Limit:
    """The limit at which a continuation power flow (CPF) ended."""

    def named(element: tuple[str, int] | None) -> str | None:
        if element is None:
            return None
        kind, row = element
        return f"{kind}.{elements_of(kind, cpf.flow.network.names).keys[row]}"

    return Limit(cpf.end.kind, named(cpf.end.element), contingency, named(cpf.end.induced_by))
