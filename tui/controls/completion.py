"""Completing keys and names at the what-if prompt."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice

from ...cases.studies.study import Study
from ...errors import InputError
from ...grid.model.key_families import FAMILIES
from ...grid.model.keys import EVERY, elements_of, parse_key, read_key
from ...grid.model.network import Network
from ...metrics.powerflow.result import ControlResult

_MOST = 200


def completions(study: Study, network: Network, text: str) -> list[str]:
    """What the text could become, a part at a time: the kind, the element, the quantity."""
    typed = text.strip().casefold()
    fitting = (each for each in _candidates(typed, study, network) if each.casefold().startswith(typed))
    return list(dict.fromkeys(islice(fitting, _MOST)))


def hint(network: Network, automatic: Mapping[str, ControlResult], text: str) -> str:
    """The present value of the key that is typed, once it is one."""
    key = text if present_value(network, text) else text.rpartition("=")[0].rstrip("+-* ")
    value = present_value(network, key)
    if position := solved_position(network, automatic, key):
        return f"automatic, now {position}: add =V, +=V or -=V, which holds it there"
    if value:
        return f"{key} is now {value}: add =V, +=V, -=V or *=V"
    names = network.names
    bus, branch = next(iter(names.bus.labels), "BUS"), next(iter(names.branch.labels), "BRANCH")
    return f"Tab completes; such as load.{bus}.p+=50 or branch.{branch}.status=0"


def present_value(network: Network, text: str) -> str:
    """With its unit; nothing unless the text is one key of the network."""
    with suppress(InputError):
        key = parse_key(text, network.names)
        if key.kind != "param" and key.element != EVERY:
            return f"{read_key(network, key):.6g} {key.meaning.unit}".rstrip()
    return ""


def solved_position(network: Network, automatic: Mapping[str, ControlResult], text: str) -> str:
    """With its unit; nothing unless the text is the key of one of these devices."""
    with suppress(InputError):
        key = parse_key(text, network.names)
        if key.kind != "param" and key.element != EVERY and (device := automatic.get(str(key))):
            return f"{device.position:.6g} {device.position_unit}".rstrip()
    return ""


def _candidates(typed: str, study: Study, network: Network) -> Iterator[str]:
    kind, dot, rest = typed.partition(".")
    quantities = [quantity for each, quantity in FAMILIES if each == kind]
    if not dot:
        yield from (
            f"{each}." for each, _ in FAMILIES if each == "system" or any(_elements(each, study, network))
        )
    elif kind == "system":
        yield from (f"system.{quantity}" for quantity in quantities)
    elif kind == "param":
        yield from (f"param.{name}" for name in study.settings.parameter)
    elif quantities:
        for element in (*_elements(kind, study, network), "*"):
            if rest.startswith(f"{element.casefold()}.") or len(quantities) == 1:
                yield from (f"{kind}.{element}.{quantity}" for quantity in quantities)
            else:
                yield f"{kind}.{element}."


def _elements(kind: str, study: Study, network: Network) -> Iterable[str]:
    if kind == "param":
        return study.settings.parameter
    if kind == "area":
        return network.names.area_rows
    elements = elements_of(kind, network.names)
    return (*elements.labels, *elements.keys)
