"""The `adequacy` member of an assessment."""

from ..records import Result

HEADLINES: tuple[str, ...] = ()


class Adequacy(Result, frozen=True, tag="ok"):
    pass
