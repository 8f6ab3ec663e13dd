"""Changes to keys, and applying one layer of them to a network."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, UnknownElement
from .key_families import FAMILIES, Family
from .keys import EVERY, Key, expand, parse_key, read_column, read_key
from .names import Names
from .network import Network

_CHANGE = re.compile(r"\s*(.+?)\s*([-+*]?=)\s*([^=]*?)\s*", re.DOTALL)


class Change(NamedTuple):
    key: str
    value: float
    operator: str = "="  # or "+=", "-=", "*="

    def __str__(self) -> str:
        return f"{self.key}{self.operator}{self.value:.12g}"

    def applied_to(self, present: float) -> float:
        match self.operator:
            case "+=":
                return present + self.value
            case "-=":
                return present - self.value
            case "*=":
                return present * self.value
        return self.value


def parse_change(text: str) -> Change:
    """Read `KEY=V`, `KEY+=V`, `KEY-=V` or `KEY*=V`."""
    match = _CHANGE.fullmatch(text)
    if not match:
        raise InputError(f"'{text}' is not a change; write KEY=V, KEY+=V, KEY-=V or KEY*=V")
    key, operator, value = match.groups()
    try:
        number = float(value)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key}: '{value}' is not a number")
    return Change(key, number, operator)


def check_value(key: Key, value: float, spelled: str = "") -> float:
    """The value, if the key can take it. An error names the key as it was `spelled`."""
    allowed, wording = key.meaning.rule
    if not (math.isfinite(value) and allowed(value)):
        raise InputError(f"{spelled or key} must be {wording}, not {value:g}")
    return value


def apply_changes(
    network: Network, changes: Iterable[Change], missing: Callable[[str], None] | None = None
) -> Network:
    """The network after one layer of changes, in the order of `FAMILIES`. Parameters are passed over.

    A change to an element that the network lacks is an error, unless `missing` is there to hear of it.
    """
    families: dict[Family, list[tuple[Key, Change]]] = defaultdict(list)
    for change in changes:
        try:
            key = parse_key(change.key, network.names)
        except UnknownElement as error:
            if missing is None:
                raise UnknownElement(f"{change.key}: {error}") from None
            missing(f"{change.key}: {error}")
        else:
            families[key.family] += ((each, change) for each in _acting_on(key, network.names))
    for family, meaning in FAMILIES.items():
        if family in families and family[0] != "param":
            layer = _without_wildcards(families[family], network)
            network = _set_column(network, family, layer) if meaning.table else _scale(network, layer)
    return network


def _acting_on(key: Key, names: Names) -> list[Key]:
    return expand(key, names) if key.group else [key]


def _without_wildcards(layer: list[tuple[Key, Change]], network: Network) -> list[tuple[Key, Change]]:
    named = {key.element for key, _ in layer}
    if EVERY not in named:
        return layer
    return [
        (each, change)
        for key, change in layer
        for each in expand(key, network.names)
        if key.element != EVERY or each.element not in named
    ]


def _set_column(network: Network, family: Family, layer: list[tuple[Key, Change]]) -> Network:
    meaning, column = FAMILIES[family], read_column(network, family).copy()
    for key, change in layer:
        value = change.applied_to(key.sign * float(column[key.row]))
        column[key.row] = key.sign * check_value(key, value, change.key)
    table, rows = getattr(network, meaning.table), [key.row for key, _ in layer]
    if meaning.read:  # the other rows stay unsaid
        values, column = column[rows], getattr(table, meaning.column).copy()
        column[rows] = values
    table = replace(table, **{meaning.column: column})
    network = replace(network, **{meaning.table: table})
    return meaning.side_effects(network, rows) if meaning.side_effects else network


def _scale(network: Network, layer: list[tuple[Key, Change]]) -> Network:
    totals: dict[Key, float] = {}  # a later change to a key follows on from an earlier one
    for key, change in layer:
        totals[key] = check_value(key, change.applied_to(totals.get(key, read_key(network, key))))
    for key, wanted in totals.items():
        present = read_key(network, key)
        if wanted == present:
            continue
        if present == 0:
            raise InputError(f"{key}: there is no load there to scale to {wanted:g} MW")
        buses, gens = network.buses, network.gens
        factor = np.ones(len(buses))
        factor[network.area_buses(key.element) if key.kind == "area" else slice(None)] = wanted / present
        buses = replace(buses, load_mw=buses.load_mw * factor, load_mvar=buses.load_mvar * factor)
        if key.quantity == "scale":
            gens = replace(gens, p_mw=gens.p_mw * wanted)
        network = replace(network, buses=buses, gens=gens)
    return network
