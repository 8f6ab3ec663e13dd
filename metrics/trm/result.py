"""The `trm` member of an assessment."""

from ..records import Result

HEADLINES: tuple[str, ...] = ()


class Trm(Result, frozen=True, tag="ok"):
    pass
