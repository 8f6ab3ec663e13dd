"""The `[contingencies]` table."""

from typing import Literal

from ..records import Setting


class ContingencySettings(Setting, frozen=True):
    kinds: tuple[Literal["branch", "gen", "bus"], ...] | None = None  # None: see `Settings.default_kinds`
