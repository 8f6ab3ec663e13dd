"""A study's lists, applied to one case."""

from collections.abc import Callable
from dataclasses import replace

from ...grid.model.network import Network
from ...metrics.cts.settings import Section
from ...metrics.settings import Settings
from .contingencies import outage_list
from .elements import CaseElements
from .interfaces import interface_sections
from .monitored import with_monitored
from .problems import ListProblems
from .subsystems import Subsystems


def with_lists(case: Network, settings: Settings, warn: Callable[[str], None]) -> Network:
    """The case with the contingencies of `list`, and with only what `monitor` names monitored."""
    lists = settings.contingencies
    if not (lists.list or lists.monitor):
        return case
    elements, problems = CaseElements(case), ListProblems()
    subsystems = Subsystems(lists.subsystems, elements, problems)
    names = (record.name for record in settings.component)
    outages = outage_list(lists.list, elements, subsystems, names, problems)
    if lists.monitor:
        case = with_monitored(lists.monitor, elements, subsystems, problems)
    for warning in problems.warnings():
        warn(warning)
    return replace(case, outage_list=outages)


def monitored_sections(case: Network, settings: Settings, warn: Callable[[str], None]) -> list[Section]:
    """A section for each interface of `monitor`."""
    lists = settings.contingencies
    elements, problems = CaseElements(case), ListProblems()
    subsystems = Subsystems(lists.subsystems, elements, problems)
    names = (section.name for section in settings.cts.section)
    sections = interface_sections(lists.monitor, elements, subsystems, names, problems)
    for warning in problems.warnings():
        warn(warning)
    return sections
