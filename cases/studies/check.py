"""Checking that what a study names is in its case."""

from ...errors import InputError, at
from ...grid.model.changes import apply_changes
from ...grid.model.keys import EVERY, parse_key
from ...grid.model.network import Network
from ...metrics import METRICS
from ...metrics.components import resolve_component
from ...metrics.contingencies.settings import ListFile
from ...metrics.name_checks import check_distinct, known_name
from ...metrics.section_members import section_members
from .study import Study


def check_study(study: Study) -> None:
    settings, network = study.settings, study.network
    check_distinct("areas", settings.areas)
    for area, members in settings.areas.items():
        with at(f"areas.{area}"):
            if not members:
                raise InputError("an area needs a bus")
            for bus in members:
                if network.buses.area[network.names.bus.row(str(bus))] != area:
                    raise InputError(f"bus {bus} is in another area too")
    _check_coverage(study)
    with at("set"):
        network = apply_changes(network, study.changes)
        spellings: dict[str, str] = {}
        for text in settings.set:
            key = parse_key(text, network.names)
            if key.kind == "param":
                known_name(key.element.strip(), settings.parameter, "parameter")
            if (earlier := spellings.setdefault(str(key).casefold(), text)) != text:
                raise InputError(f"'{earlier}' and '{text}' are the same key")
    for record in settings.component:
        with at(f"component {record.name}"):
            resolve_component(record, network.names)
    for name, parameter in settings.parameter.items():
        with at(f"parameter.{name}.of"):
            if parameter.section is not None:
                section_members(settings.cts, network.names, parameter.section)
            elif parameter.of is not None:
                key = parse_key(parameter.of, network.names)
                if key.kind == "param" or key.element == EVERY:
                    raise InputError(f"'{parameter.of}' should be one key of the network, or section.NAME")
    check_distinct("parameter", settings.parameter)
    check_distinct("component", (record.name for record in settings.component))
    for metric in METRICS.values():
        metric.check(settings, network)


def _check_coverage(study: Study) -> None:
    """Lists that miss the case altogether are for another one, or are not lists."""
    network, lists = study.network, study.settings.contingencies
    if lists.subsystems and not (lists.list or lists.monitor):
        raise InputError("contingencies.subsystems: nothing uses them; name a `list` or a `monitor` file too")
    if lists.list and not network.outage_list.outages:
        cause = _first_problem(network, (*lists.subsystems, *lists.list))
        raise InputError(f"contingencies.list: it gives no contingency in this case{cause}")
    if len(network.buses) and not (network.buses.monitored.any() or network.branches.monitored.any()):
        cause = _first_problem(network, (*lists.subsystems, *lists.monitor))
        raise InputError(f"contingencies: no bus or branch of the case is monitored{cause}")


def _first_problem(network: Network, files: tuple[ListFile, ...]) -> str:
    places = tuple(f"{file.name}: line" for file in files)
    return next((f"; {warning}" for warning in network.warnings if warning.startswith(places)), "")
