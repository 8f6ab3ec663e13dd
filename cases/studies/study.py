"""A study: a network and everything that is to be asked of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

from ...grid.model.changes import Change
from ...grid.model.names import Names
from ...grid.model.network import Network
from ...metrics.settings import Settings
from .alarm_rule import AlarmRule
from .control_rule import ControlRule, with_controls
from .feed_settings import FeedSettings


class StudyFile(Settings, frozen=True, kw_only=True):
    """A study file with the tables that it names read in, so that it needs no other file."""

    format: Literal[1, 2]
    name: str = ""
    case: str | None = None
    timezone: str = "UTC"
    set: dict[str, float] = {}
    areas: dict[str, tuple[int | str, ...]] = {}
    control: tuple[ControlRule, ...] = ()
    feed: FeedSettings = FeedSettings()
    alarm: tuple[AlarmRule, ...] = ()


@dataclass(frozen=True, eq=False)
class Study:
    settings: StudyFile
    case: Network  # as read, before the study's areas, controls and `[set]`
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def changes(self) -> list[Change]:
        """The `[set]` layer."""
        return [Change(key, value) for key, value in self.settings.set.items()]

    @cached_property
    def network(self) -> Network:
        """The case with the study's areas and controls."""
        return with_controls(self._with_areas(self.case), self.settings.control)

    def network_for(self, case: Network | None) -> Network:
        """The network of a snapshot, which may bring a case of its own."""
        if not case:
            return self.network
        missing: list[str] = []
        network = with_controls(self._with_areas(case), self.settings.control, missing.append)
        return replace(network, warnings=(*network.warnings, *missing)) if missing else network

    def _with_areas(self, case: Network) -> Network:
        """Any case with the study's areas in place of its own. Buses that it lacks are passed over."""
        if not self.settings.areas:
            return case
        area = [""] * len(case.buses)
        for name, members in self.settings.areas.items():
            for bus in members:
                if str(bus) in case.names.bus:
                    area[case.names.bus.row(str(bus))] = name
        buses = replace(case.buses, area=tuple(area))
        return replace(case, buses=buses, names=Names(buses, case.branches, case.gens, case.dclines))
