"""A study: a network and everything that is to be asked of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

from ...grid.model.changes import Change
from ...grid.model.matching import key_in
from ...grid.model.names import Names
from ...grid.model.network import Network
from ...metrics.coverage import coverage_caveats
from ...metrics.labels import Labels
from ...metrics.settings import Settings
from ..lists.apply import with_lists
from .alarm_rule import AlarmRule
from .control_rule import ControlRule, with_controls
from .feed_settings import FeedSettings
from .outage_limits import with_monitored_region, with_outage_limits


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
    case: Network  # as read, before the study's areas, controls, limits and `[set]`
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
        """The case with the study's lists, areas, controls and limits."""
        return self._applied_to(self.case, strict=True)

    def network_for(self, case: Network | None) -> Network:
        """The network of a snapshot, which may bring a case of its own."""
        return _of_snapshot(self, case) if case else self.network

    def _applied_to(self, case: Network, strict: bool) -> Network:
        """An element that the study names and the case lacks is an error if `strict`, and else a warning."""
        warnings: list[str] = []
        missing, contingencies = None if strict else warnings.append, self.settings.contingencies
        network = with_lists(case, self.settings, warnings.append)  # they mean the case's own areas
        network = with_controls(self._with_areas(network), self.settings.control, missing)
        network = with_outage_limits(network, contingencies, warnings.append)
        network = with_monitored_region(network, contingencies, missing)
        # A screen has room for the first warning only.
        return replace(network, warnings=(*coverage_caveats(network), *network.warnings, *warnings))

    def fed_key(self, key: str, case: Network | None) -> str:
        """A feed's keys are those of the study's case. This is one of them in a case that a snapshot brings."""
        return key_in(key, self.case.names, case.names) if case else key

    def fed_changes(self, values: Mapping[str, float], case: Network | None) -> list[Change]:
        return [Change(self.fed_key(key, case), value) for key, value in values.items()]

    def labels_for(self, case: Network | None = None) -> Labels:
        """The labels of a snapshot, which may bring a case of its own."""
        network = self.network_for(case) if self.settings.contingencies.list else case or self.case
        return Labels(network.names, self.settings, network.outage_list)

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


@lru_cache(maxsize=2)  # many snapshots and what-ifs share one case, and long lists are slow to apply
def _of_snapshot(study: Study, case: Network) -> Network:
    return study._applied_to(case, strict=False)
