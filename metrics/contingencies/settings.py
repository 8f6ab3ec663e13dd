"""The `[contingencies]` table."""

from typing import Literal

from ...grid.powerflow.settings import ControlKind
from ..records import Setting


class ContingencySettings(Setting, frozen=True):
    kinds: tuple[Literal["branch", "gen", "bus"], ...] | None = None  # None: see `Settings.default_kinds`
    controls: tuple[ControlKind, ...] = ()  # the kinds of stepped device that move after an outage
