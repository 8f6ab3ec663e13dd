"""The `stability` member of an assessment."""

from ..records import Result

HEADLINES: tuple[str, ...] = ()


class Stability(Result, frozen=True, tag="ok"):
    pass
