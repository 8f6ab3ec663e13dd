"""Finding the elements of one case in another case of the same grid.

A key is made of bus numbers. So it changes when its element is switched to another bus, and may even pass to a
neighbour. Where both cases name an element, the name decides.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...errors import InputError
from ..arrays import Ints
from .keys import elements_of, parse_key
from .names import Elements, Names
from .naming import voltage_level

ABSENT = -1


@lru_cache(maxsize=8)
def matching_rows(these: Elements, others: Elements) -> Ints:
    """For each of `these`, its row among the `others`, or ABSENT. No row is given twice."""
    if these is others:
        return np.arange(len(these.keys))
    rows = np.full(len(these.keys), ABSENT)
    if these.kind == "bus":  # a bus keeps its number whatever it is called, unless its nodes are regrouped
        _match(rows, these.keys, others.keys)
        _match(rows, these.own_names, others.own_names)
        _match(rows, _lone_levels(these), _lone_levels(others))
    else:
        _match(rows, these.own_names, others.own_names)
        _match(rows, _keys_of_unnamed(these), others.keys)
        _match(rows, these.keys, _keys_of_unnamed(others))
        _match(rows, these.labels, others.labels)
    return rows


def key_in(text: str, names: Names, other: Names) -> str:
    """A key of one case as another spells it. If that lacks the element, a text that finds no other in its place."""
    try:
        key = parse_key(text, names)
    except InputError:
        return text
    if key.row < 0 or key.kind == "dcline":
        return text
    these, others = elements_of(key.kind, names), elements_of(key.kind, other)
    row = matching_rows(these, others)[key.row]
    if row != ABSENT:
        return str(key._replace(element=others.keys[row]))
    return str(key._replace(element=these.own_names[key.row] or key.element))


def _match(rows: Ints, these: Sequence[str], others: Sequence[str]) -> None:
    """Pair those still unpaired that have the same text. An empty text pairs with nothing."""
    taken = set(rows.tolist())
    free = {text: row for row, text in enumerate(others) if text and row not in taken}
    for row in np.flatnonzero(rows == ABSENT).tolist():
        rows[row] = free.get(these[row], ABSENT)


def _keys_of_unnamed(elements: Elements) -> list[str]:
    return ["" if name else key for key, name in zip(elements.keys, elements.own_names, strict=True)]


def _lone_levels(buses: Elements) -> list[str]:
    """The voltage level of each bus that is the only one in its level."""
    levels = list(map(voltage_level, buses.own_names))
    sizes = Counter(levels)
    return [level if sizes[level] == 1 else "" for level in levels]
