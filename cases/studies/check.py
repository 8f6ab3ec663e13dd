"""Checking that what a study names is in its case."""

from collections import Counter
from collections.abc import Iterable

from ...errors import InputError, at, suggestion
from ...grid.model.changes import apply_changes
from ...grid.model.keys import EVERY, parse_key
from ...metrics.adequacy.check import check_adequacy
from ...metrics.components import resolve_component
from ...metrics.cts.check import check_cts
from ...metrics.olb.check import check_olb
from ...metrics.section_members import section_members
from ...metrics.stability.check import check_stability
from ...metrics.trm.check import check_trm
from .study import Study


def check_study(study: Study) -> None:
    settings, network = study.settings, study.network
    _distinct("areas", settings.areas)
    for area, members in settings.areas.items():
        with at(f"areas.{area}"):
            if not members:
                raise InputError("an area needs a bus")
            for bus in members:
                if network.buses.area[network.names.bus.row(str(bus))] != area:
                    raise InputError(f"bus {bus} is in another area too")
    with at("set"):
        network = apply_changes(network, study.changes)
        spellings: dict[str, str] = {}
        for text in settings.set:
            key = parse_key(text, network.names)
            if key.kind == "param":
                _among(key.element, settings.parameter, "parameter")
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
    _distinct("parameter", settings.parameter)
    for table, records in {
        "component": settings.component,
        "trm.transfer": settings.trm.transfer,
        "cts.section": settings.cts.section,
        "stability.event": settings.stability.event,
    }.items():
        _distinct(table, (record.name for record in records))
    for check in (check_trm, check_olb, check_cts, check_stability, check_adequacy):
        check(settings, network)


def _among(name: str, known: Iterable[str], kind: str) -> None:
    known = list(known)
    if name.strip().casefold() not in map(str.casefold, known):
        raise InputError(f"the study has no {kind} '{name}'{suggestion(name, known)}")


def _distinct(table: str, names: Iterable[str]) -> None:
    names = list(names)
    uses = Counter(map(str.casefold, names))
    for name in names:
        if not name.strip():
            raise InputError(f"{table}: one has an empty name")
        if uses[name.casefold()] > 1:
            raise InputError(f"{table}: two are named '{name}'")
