"""What elements are called, and the spellings that input may use.

An element's key is made of its bus numbers, and names it in the JSON. Its label is what people call it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING
from unicodedata import normalize

import numpy as np

from ...errors import UnknownElement, suggestion
from ..arrays import Ints

if TYPE_CHECKING:
    from .network import Branches, Buses, DcLines, Gens

_NEIGHBOURS = 40


class Elements:
    """The keys and labels of one kind of element, and the way from any spelling back to a row."""

    def __init__(
        self,
        kind: str,
        stems: Sequence[tuple[int, ...]],
        ids: Sequence[str] | None = None,
        names: Sequence[str] = (),
    ) -> None:
        """`stems` holds each element's bus numbers; `ids` tells apart those that share them."""
        self.kind = kind
        self._stems = stems
        self._names = names
        groups = [stem if stem[0] <= stem[-1] else stem[::-1] for stem in stems]
        sizes = Counter(groups)
        self._alone = [sizes[group] == 1 for group in groups]
        self._ids = _distinct_ids(groups, ids or [""] * len(stems))
        self.keys: tuple[str, ...] = tuple(
            _join(stem) if alone else f"{_join(stem)}:{id_}"
            for stem, alone, id_ in zip(stems, self._alone, self._ids, strict=True)
        )

    def find(self, text: str) -> tuple[int, int]:
        """The row, and -1 if `text` names the ends the other way round, else 1."""
        spelling = _folded(text)
        if found := self._spellings.get(spelling):
            return found
        # Only the neighbours in alphabetical order are searched: a feed may miss thousands of names a poll.
        place = bisect_left(self._alphabetical, (f"{spelling}:", 0))
        near = self._alphabetical[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        sharing = sorted({row for known, row in near if f"{known}:".startswith(f"{spelling}:")})
        if len(sharing) > 1:
            keys = ", ".join(self.keys[row] for row in sharing[:8])
            raise UnknownElement(f"{self.kind} '{text}' could be any of {keys}: say which")
        spelled = [self.keys[row] for _, row in near] + [self.name_of(self.keys[row]) for _, row in near]
        raise UnknownElement(f"there is no {self.kind} '{text}'{suggestion(text, spelled)}")

    def row(self, text: str) -> int:
        return self.find(text)[0]

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The case's name for each element, where that finds it and no other; else its key."""
        return tuple(
            name if name and self._spellings.get(_folded(name), (-1,))[0] == row else key
            for row, (key, name) in enumerate(zip_longest(self.keys, self._names))
        )

    def label_of(self, key: str) -> str:
        """A key that this network lacks is its own label."""
        return self._labelled.get(key, key)

    @cached_property
    def _labelled(self) -> dict[str, str]:
        return dict(zip(self.keys, self.labels, strict=True))

    def name_of(self, key: str) -> str:
        """The element's name in the case, or nothing."""
        return self._named.get(key, "")

    @cached_property
    def _named(self) -> dict[str, str]:
        return dict(zip(self.keys, self._names, strict=False))

    def __contains__(self, text: str) -> bool:
        return _folded(text) in self._spellings

    @cached_property
    def _alphabetical(self) -> list[tuple[str, int]]:
        """Every spelling and name, even one that several share, with its row."""
        names = {(_folded(name), row) for row, name in enumerate(self._names) if name}
        return sorted(names | {(spelling, row) for spelling, (row, _) in self._spellings.items()})

    @cached_property
    def _spellings(self) -> dict[str, tuple[int, int]]:
        uses = Counter(map(_folded, self._names))
        known = {_folded(n): (row, 1) for row, n in enumerate(self._names) if n and uses[_folded(n)] == 1}
        for row, (stem, alone, id_) in enumerate(zip(self._stems, self._alone, self._ids, strict=True)):
            for ends, sign in ((_join(stem[::-1]), -1), (_join(stem), 1)):
                known[_folded(f"{ends}:{id_}")] = (row, sign)
                if alone:
                    known[ends] = (row, sign)
        return known


class Names:
    """Every name in a network. Networks that differ only in values share one of these."""

    def __init__(self, buses: Buses, branches: Branches, gens: Gens, dclines: DcLines) -> None:
        def stems(*rows: Ints) -> list[tuple[int, ...]]:
            return list(zip(*(buses.number[r].tolist() for r in rows), strict=True))

        self.bus = Elements("bus", stems(np.arange(len(buses))), names=buses.name)
        self.branch = Elements(
            "branch", stems(branches.from_bus, branches.to_bus), branches.circuit, branches.name
        )
        self.gen = Elements("generator", stems(gens.bus), gens.id, gens.name)
        self.dcline = Elements("DC line", stems(dclines.from_bus, dclines.to_bus))
        members: dict[str, list[int]] = defaultdict(list)
        for row, area in enumerate(buses.area):
            if area:
                members[area].append(row)
        self.area_rows: dict[str, Ints] = {area: np.array(rows) for area, rows in members.items()}

    def area(self, text: str) -> str:
        """An area's name as the study or the case spells it."""
        if text in self.area_rows:
            return text
        for area in self.area_rows:
            if _folded(area) == _folded(text):
                return area
        raise UnknownElement(f"there is no area '{text}'{suggestion(text, self.area_rows)}")


def _join(stem: tuple[int, ...]) -> str:
    return "-".join(map(str, stem))


def _folded(text: str) -> str:
    return "".join(normalize("NFKC", text).split()).casefold()


def _distinct_ids(groups: Iterable[Hashable], ids: Iterable[str]) -> list[str]:
    """The file's ids, or a count within the group where it has none or repeats one."""
    taken: set[tuple[Hashable, str]] = set()
    counts: Counter[Hashable] = Counter()
    distinct = []
    for group, id_ in zip(groups, ids, strict=True):
        while not id_ or (group, _folded(id_)) in taken:
            counts[group] += 1
            id_ = str(counts[group])
        taken.add((group, _folded(id_)))
        distinct.append(id_)
    return distinct
