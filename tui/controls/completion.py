"""Completing keys and names at the what-if prompt."""

from collections.abc import Iterable, Iterator
from itertools import islice

from ...cases.study import Study
from ...grid.keys import FAMILIES, elements_of
from ...grid.network import Network

_MOST = 200


def completions(text: str, study: Study, network: Network) -> list[str]:
    """What the text could become, a part at a time: the kind, the element, the quantity."""
    if "=" in text:
        return []
    typed = text.strip().casefold()
    fitting = (each for each in _candidates(typed, study, network) if each.casefold().startswith(typed))
    return list(dict.fromkeys(islice(fitting, _MOST)))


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
    table = {"gen": network.gens, "branch": network.branches}.get(kind, network.buses)
    names = () if kind == "dcline" else filter(None, table.name)
    return (*elements_of(kind, network.names).labels, *names)
