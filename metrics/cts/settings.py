"""The `[cts]` table."""

from typing import Literal

from ..records import Positive, Setting


class Section(Setting, frozen=True):
    name: str
    branches: tuple[str, ...]
    basis: Literal["mw", "current"] = "mw"
    limit_mw: Positive | None = None
    assumed: bool = False  # found by `gridtop init`, and not yet confirmed by the user


class CtsSettings(Setting, frozen=True):
    order: Literal[1, 2] = 2
    levels: tuple[Positive, ...] = ()
    screening: bool = True  # false solves every pair in AC, however long that takes
    section: tuple[Section, ...] = ()
