"""The `olb` member of an assessment."""

from ..records import Result

HEADLINES: tuple[str, ...] = ()


class Olb(Result, frozen=True, tag="ok"):
    pass
