"""The one vocabulary of keys that feeds, what-ifs, uncertainties and plot axes share."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import InputError, suggestion
from .key_families import FAMILIES, Family, KeyFamily
from .names import EVERY, Elements, Names
from .network import Network


class Key(NamedTuple):
    """A key resolved against a network. `str(key)` is its spelling in output."""

    kind: str
    element: str  # an element's key, an area, a parameter's name, EVERY, or "" for the system
    quantity: str
    row: int = -1
    sign: int = 1  # -1 for a DC line named the other way round
    group: tuple[int, ...] = ()  # the rows, where it names a group of branches, and reads as the first

    def __str__(self) -> str:
        return ".".join(part for part in self[:3] if part)

    @property
    def family(self) -> Family:
        return self.kind, self.quantity

    @property
    def meaning(self) -> KeyFamily:
        return FAMILIES[self.family]


def split_key(text: str) -> Key:
    """Check the form of a key, leaving its element as written."""
    kind, _, rest = text.strip().partition(".")
    kind = kind.strip().casefold()
    element, _, quantity = (rest, "", "") if kind == "param" else rest.rpartition(".")
    key = Key(kind, element.strip(), quantity.strip().casefold())
    if key.family not in FAMILIES or bool(key.element) == (kind == "system"):
        known = (str(Key(k, "" if k == "system" else key.element or "NAME", q)) for k, q in FAMILIES)
        raise InputError(f"'{text}' is not a key{suggestion(text, known) or '; one looks like load.101.p'}")
    return key


def parse_key(text: str, names: Names) -> Key:
    """Resolve a key. A parameter's name is left for the study to check."""
    known = _PARSED.get(names) or _PARSED.setdefault(names, {})
    if text not in known:
        known[text] = _resolved(text, names)
    return known[text]


# Weak, so that a feed of whole cases does not keep every network's names alive.
_PARSED: WeakKeyDictionary[Names, dict[str, Key]] = WeakKeyDictionary()


def _resolved(text: str, names: Names) -> Key:
    key = split_key(text)
    if key.kind in ("system", "param") or key.element == EVERY:
        return key
    if key.kind == "area":
        return key._replace(element=names.area(key.element))
    if key.kind == "branch" and (group := names.branch.group_called(key.element)):
        return key._replace(element=group.id, row=group.rows[0], group=group.rows)
    elements = elements_of(key.kind, names)
    row, sign = elements.find(key.element)
    return key._replace(element=elements.keys[row], row=row, sign=sign if key.kind == "dcline" else 1)


def elements_of(kind: str, names: Names) -> Elements:
    """The elements that a kind of key, or `bus`, refers to."""
    return names.bus if kind in ("load", "shunt") else getattr(names, kind)


def expand(key: Key, names: Names) -> list[Key]:
    """The key itself, or one for each element if it has a `*` or names a group of branches."""
    if key.group:
        return [Key(key.kind, names.branch.keys[row], key.quantity, row) for row in key.group]
    if key.element != EVERY:
        return [key]
    if key.kind == "area":
        return [key._replace(element=area) for area in names.area_rows]
    keys = elements_of(key.kind, names).keys
    return [Key(key.kind, element, key.quantity, row) for row, element in enumerate(keys)]


def read_key(network: Network, key: Key) -> float:
    """The present value of a key that names one element. `system.scale` is always 1."""
    if key.family == ("system", "scale"):
        return 1.0
    if key.quantity == "load":
        rows = network.area_buses(key.element) if key.kind == "area" else slice(None)
        return float(network.buses.load_mw[rows].sum())
    return key.sign * float(read_column(network, key.family)[key.row])


def read_column(network: Network, family: Family) -> np.ndarray:
    """The present values of all the keys of a family that is a column."""
    meaning = FAMILIES[family]
    if meaning.read:
        return meaning.read(network)
    return getattr(getattr(network, meaning.table), meaning.column)
