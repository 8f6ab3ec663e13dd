"""The `[cts]` table."""

from typing import Literal

from ..records import Positive, Setting


class Section(Setting, frozen=True):
    name: str
    branches: tuple[str, ...]
    basis: Literal["mw", "current"] = "mw"
    limit_mw: Positive | None = None


class CtsSettings(Setting, frozen=True):
    order: Literal[1, 2] = 2
    levels: tuple[Positive, ...] = ()
    section: tuple[Section, ...] = ()
