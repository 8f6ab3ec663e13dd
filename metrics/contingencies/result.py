"""The `contingencies` member of an assessment."""

from ..records import Result

HEADLINES: tuple[str, ...] = ()


class Contingencies(Result, frozen=True, tag="ok"):
    pass
