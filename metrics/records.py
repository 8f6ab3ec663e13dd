"""The base classes of settings and results. Light to import: the dashboard uses them."""

from collections.abc import Callable
from typing import Annotated

import msgspec

Positive = Annotated[float, msgspec.Meta(gt=0)]
NotNegative = Annotated[float, msgspec.Meta(ge=0)]
Fraction = Annotated[float, msgspec.Meta(ge=0, le=1)]
Progress = Callable[[str, int, int], None]  # what is being done, how much of it, out of how much
INTERNAL_ERROR = (
    "internal error"  # begins the reason of such a failure; histories hold it, so it cannot change
)


class Setting(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of a study file."""


class Record(msgspec.Struct, frozen=True):
    """Part of a result. Its attributes are the members of the JSON.

    Histories keep records, so a field added after a release needs a default.
    """


class Result(Record, frozen=True, kw_only=True, tag_field="status", tag="ok"):
    assumed: tuple[str, ...] = ()  # the inputs that are defaults or guesses, each in a short sentence
    caveats: tuple[str, ...] = ()  # why the figures may mislead for this snapshot

    @property
    def status(self) -> str:
        return "ok"


class Skipped(Record, frozen=True, tag_field="status", tag="skipped"):
    """The study gives this result nothing to work on."""

    reason: str

    @property
    def status(self) -> str:
        return "skipped"


class Failed(Record, frozen=True, tag_field="status", tag="failed"):
    reason: str

    @property
    def status(self) -> str:
        return "failed"

    @property
    def retryable(self) -> bool:
        """Whether the fault was the program's and not the grid's, so that another try may succeed."""
        return self.reason.startswith(INTERNAL_ERROR)
