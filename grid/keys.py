"""The one vocabulary of keys that feeds, what-ifs, uncertainties and plot axes share."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from ..errors import InputError, suggestion
from .names import Elements, Names
from .network import Network

# (kind, quantity) -> the table and column that it sets, in the order in which keys apply.
COLUMNS: dict[tuple[str, str], tuple[str, str]] = {
    ("load", "p"): ("buses", "load_mw"),
    ("load", "q"): ("buses", "load_mvar"),
    ("gen", "p"): ("gens", "p_mw"),
    ("gen", "v"): ("gens", "v_set"),
    ("gen", "status"): ("gens", "on"),
    ("gen", "pmax"): ("gens", "p_max_mw"),
    ("branch", "status"): ("branches", "on"),
    ("branch", "rating"): ("branches", "rating_mva"),
    ("branch", "x"): ("branches", "x"),
    ("branch", "tap"): ("branches", "tap"),
    ("shunt", "q"): ("buses", "shunt_mvar"),
    ("dcline", "p"): ("dclines", "p_mw"),
}
FAMILIES = (("system", "scale"), ("system", "load"), ("area", "load"), *COLUMNS, ("param", ""))
UNITS = {"load": "MW", "p": "MW", "pmax": "MW", "q": "Mvar", "v": "pu", "x": "pu", "rating": "MVA"}
EVERY = "*"


class Key(NamedTuple):
    """A key resolved against a network. `str(key)` is its spelling in output."""

    kind: str
    element: str  # a label, an area, a parameter's name, EVERY, or "" for the system
    quantity: str
    row: int = -1
    sign: int = 1  # -1 for a DC line named the other way round

    def __str__(self) -> str:
        return ".".join(part for part in self[:3] if part)

    @property
    def family(self) -> tuple[str, str]:
        return self.kind, self.quantity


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
    elements = elements_of(key.kind, names)
    row, sign = elements.find(key.element)
    return key._replace(element=elements.labels[row], row=row, sign=sign if key.kind == "dcline" else 1)


def elements_of(kind: str, names: Names) -> Elements:
    """The elements that a kind of key, or `bus`, refers to."""
    return names.bus if kind in ("load", "shunt") else getattr(names, kind)


def expand(key: Key, names: Names) -> list[Key]:
    """The key itself, or one for each element if it has a `*`."""
    if key.element != EVERY:
        return [key]
    if key.kind == "area":
        return [key._replace(element=area) for area in names.area_rows]
    labels = elements_of(key.kind, names).labels
    return [Key(key.kind, label, key.quantity, row) for row, label in enumerate(labels)]


def read_key(network: Network, key: Key) -> float:
    """The present value of a key that names one element. `system.scale` is always 1."""
    if key.family == ("system", "scale"):
        return 1.0
    if key.quantity == "load":
        rows = network.area_buses(key.element) if key.kind == "area" else slice(None)
        return float(network.buses.load_mw[rows].sum())
    table, column = COLUMNS[key.family]
    return key.sign * float(getattr(getattr(network, table), column)[key.row])
