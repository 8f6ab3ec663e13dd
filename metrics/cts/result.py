"""The `cts` member of an assessment."""

from ..records import Result

HEADLINES: tuple[str, ...] = ()


class Cts(Result, frozen=True, tag="ok"):
    pass
