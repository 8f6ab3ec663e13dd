"""What elements are called, and the spellings that input may use.

An element's key is made of its bus numbers, and names it in the JSON. Its label is what people call it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING
from unicodedata import normalize

import numpy as np

from ...decode.display import printable
from ...errors import UnknownElement, suggestion
from ..arrays import Ints
from .branch_groups import BranchGroup, groups_of
from .naming import Place, names_at, voltage_level

if TYPE_CHECKING:
    from .network import Branches, Buses, DcLines, Gens

EVERY = "*"  # in a key, in place of an element
_NEIGHBOURS = 40
Found = tuple[int, int]  # a row and a sign


class Elements:
    """The keys and labels of one kind of element, and the way from any spelling back to a row."""

    def __init__(
        self,
        kind: str,
        buses: Buses,
        ends: Sequence[Ints],
        ids: Sequence[str] | None = None,
        names: Sequence[str] = (),
    ) -> None:
        """`ends` holds the rows of the elements' buses, a column for each end; `ids` tells apart those that share them."""
        self.kind = kind
        self._buses, self._ends, self._names = buses, ends, names
        self._stems = stems = list(zip(*(buses.number[rows].tolist() for rows in ends), strict=True))
        groups = [stem if stem[0] <= stem[-1] else stem[::-1] for stem in stems]
        sizes = Counter(groups)
        self._alone = [sizes[group] == 1 for group in groups]
        self._ids = _distinct_ids(groups, ids or [""] * len(stems))
        self.keys: tuple[str, ...] = tuple(
            _join(stem) if alone else f"{_join(stem)}:{id_}"
            for stem, alone, id_ in zip(stems, self._alone, self._ids, strict=True)
        )

    def find(self, text: str) -> Found:
        """The row, and -1 if `text` names the ends the other way round or has a minus sign in front, else 1."""
        if found := self._found(text):
            return found
        # Only the neighbours in alphabetical order are searched: a feed may miss thousands of names a poll.
        spelling = _folded(text)
        place = bisect_left(self._alphabetical, (f"{spelling}:", 0))
        near = self._alphabetical[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS]
        sharing = sorted({row for known, row in near if f"{known}:".startswith(f"{spelling}:")})
        if len(sharing) > 1:
            as_asked = self.labels if any(map(str.isalpha, spelling)) else self.keys
            choices = ", ".join(as_asked[row] for row in sharing[:8])
            raise UnknownElement(f"{self.kind} '{text}' could be any of {choices}: say which")
        spelled = [known[row] for _, row in near for known in (self.keys, self.labels)]
        raise UnknownElement(f"there is no {self.kind} '{text}'{suggestion(text, spelled)}")

    def row(self, text: str) -> int:
        return self.find(text)[0]

    def __contains__(self, text: str) -> bool:
        return self._found(text) is not None

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """What people call each element. No two are alike, and `find` takes each to its own row.

        It is the first of the element's possible names that is no other's; else the best of them with its key in
        brackets; else its key.
        """
        labels, taken = list(self.keys), {EVERY}
        waiting = {row: names for row in range(len(labels)) if (names := self._possible_names(row))}
        for row, names in waiting.items():
            names.append(f"{names[0]} ({self.keys[row]})")
        # The case's own names have the first turn, so that no name made up for another element takes one.
        turn = [row for row in waiting if self._own_name(row)]
        while waiting:
            offers = {row: waiting[row].pop(0) for row in turn}
            uses = Counter(map(_spaced, offers.values()))
            for row, name in offers.items():
                spelling = _spaced(name)
                is_free = spelling not in taken and self._by_key.get(_folded(name), (row, 1)) == (row, 1)
                if is_free and uses[spelling] == 1:
                    labels[row], waiting[row] = name, []
            taken.update(uses)
            waiting = {row: names for row, names in waiting.items() if names}
            turn = list(waiting)
        return tuple(labels)

    def label_of(self, key: str) -> str:
        """A key that this network lacks is its own label."""
        return self._label_by_key.get(key, key)

    def directed_label(self, row: int, sign: int) -> str:
        """The text that `find` takes to this row and sign."""
        label = self.labels[row]
        if sign > 0:
            return label
        ends, colon, id_ = self.keys[row].partition(":")
        by_numbers = "-".join(ends.split("-")[::-1]) + colon + id_
        if label == self.keys[row]:
            return by_numbers
        spellings = (*self._possible_names(row, -1), f"-{label}")
        return next((each for each in spellings if self._found(each) == (row, -1)), by_numbers)

    @cached_property
    def own_names(self) -> tuple[str, ...]:
        """The case's name for each element, where that is its label; else nothing."""
        return tuple(label if label == self._own_name(row) else "" for row, label in enumerate(self.labels))

    def _found(self, text: str) -> Found | None:
        if found := self._spelled(text):
            return found
        if (
            len(self._ends) > 1
            and text.lstrip().startswith("-")
            and (found := self._spelled(text.lstrip()[1:]))
        ):
            return found[0], -found[1]
        return None

    def _spelled(self, text: str) -> Found | None:
        spelling = _folded(text)
        return self._by_key.get(spelling) or self._by_label.get(_spaced(text)) or self._by_name.get(spelling)

    def _own_name(self, row: int) -> str:
        return _tidy(self._names[row]) if self._names else ""

    def _possible_names(self, row: int, sign: int = 1) -> list[str]:
        """Best first. With a `sign` of -1, those that name its ends the other way round."""
        own = self._own_name(row)
        if own and self.kind != "bus":
            return [own] if sign > 0 else []
        places = tuple(self._places[rows[row]] for rows in self._ends[::sign])
        return list(names_at(places, "" if self._alone[row] else f":{_tidy(self._ids[row])}"))

    @cached_property
    def _places(self) -> list[Place]:
        """A name that is a bus's number is no name: it would stand for that bus."""
        numbers = self._buses.number.tolist()
        reserved = {EVERY, *map(str, numbers)}
        names = (name if _folded(name) not in reserved else "" for name in map(_tidy, self._buses.name))
        return list(map(Place, numbers, names, self._buses.base_kv.tolist()))

    @cached_property
    def _label_by_key(self) -> dict[str, str]:
        return dict(zip(self.keys, self.labels, strict=True))

    @cached_property
    def _by_key(self) -> dict[str, Found]:
        known = {}
        for row, (stem, alone, id_) in enumerate(zip(self._stems, self._alone, self._ids, strict=True)):
            for ends, sign in ((_join(stem[::-1]), -1), (_join(stem), 1)):
                known[_folded(f"{ends}:{id_}")] = (row, sign)
                if alone:
                    known[ends] = (row, sign)
        return known

    @cached_property
    def _by_label(self) -> dict[str, Found]:
        """Spaces count here, since `HOUSTON 1 10` and `HOUSTON 11 0` may both be buses."""
        return {_spaced(label): (row, 1) for row, label in enumerate(self.labels)}

    @cached_property
    def _by_name(self) -> dict[str, Found]:
        """Every other name that only one element has."""
        return {
            spelling: next(iter(signs.items())) for spelling, signs in self._named.items() if len(signs) == 1
        }

    @cached_property
    def _named(self) -> dict[str, dict[int, int]]:
        """For every possible name, even one that several share: the sign, by row."""
        named: dict[str, dict[int, int]] = defaultdict(dict)
        for row, label in enumerate(self.labels):
            backward = self._possible_names(row, -1) if len(self._ends) > 1 else []
            forward = [label, *self._possible_names(row), *self._names[row : row + 1]]
            if self.kind == "bus":
                forward.append(voltage_level(self._own_name(row)))
            for sign, names in ((-1, backward), (1, forward)):
                for name in filter(None, names):
                    named[_folded(name)][row] = sign
        return named

    @cached_property
    def _alphabetical(self) -> list[tuple[str, int]]:
        """Every spelling, with its row."""
        names = {(spelling, row) for spelling, signs in self._named.items() for row in signs}
        return sorted(names | {(spelling, row) for spelling, (row, _) in self._by_key.items()})


class BranchElements(Elements):
    """A group of branches has names too. Where one branch is wanted, they stand for its first."""

    def __init__(self, buses: Buses, branches: Branches) -> None:
        ends = [branches.from_bus, branches.to_bus]
        super().__init__("branch", buses, ends, branches.circuit, branches.name)
        self.groups = groups_of(branches)
        self._group_of_row = {row: group for group in self.groups for row in group.rows}

    def group_called(self, text: str) -> BranchGroup | None:
        """None for a name that a single branch has."""
        group = self._groups_by_name.get(_folded(text))
        return group if group and not super()._found(text) else None

    def tripping_with(self, row: int) -> tuple[int, ...]:
        """The branches that a fault on this one takes out, itself among them."""
        group = self._group_of_row.get(row)
        return group.rows if group else (row,)

    def switching_with(self, row: int) -> tuple[int, ...]:
        """The branches that open and close with this one, itself among them."""
        group = self._group_of_row.get(row)
        return group.rows if group and group.inseparable else (row,)

    def outage_label_of(self, key: str) -> str:
        """The label of all that trips with a branch."""
        group = self._group_of_row.get(self._by_key.get(_folded(key), (-1,))[0]) if self.groups else None
        names = (name for name in (group.name, group.id) if self.group_called(name) is group) if group else ()
        return next(iter(names), self.label_of(key))

    def _found(self, text: str) -> Found | None:
        if found := super()._found(text):
            return found
        group = self._groups_by_name.get(_folded(text))
        return (group.rows[0], 1) if group else None

    @cached_property
    def _groups_by_name(self) -> dict[str, BranchGroup]:
        uses = Counter(_folded(group.name) for group in self.groups)
        named = {_folded(group.name): group for group in self.groups if group.name}
        by_id = {_folded(group.id): group for group in self.groups}
        return {name: group for name, group in named.items() if uses[name] == 1} | by_id


class Names:
    """Every name in a network. Networks that differ only in values share one of these."""

    def __init__(self, buses: Buses, branches: Branches, gens: Gens, dclines: DcLines) -> None:
        self.bus = Elements("bus", buses, [np.arange(len(buses))], names=buses.name)
        self.branch = BranchElements(buses, branches)
        self.gen = Elements("generator", buses, [gens.bus], gens.id, gens.name)
        self.dcline = Elements("DC line", buses, [dclines.from_bus, dclines.to_bus])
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


def _tidy(name: str) -> str:
    """As it can be shown and typed."""
    return printable(" ".join(name.split()))


def _spaced(text: str) -> str:
    return " ".join(normalize("NFKC", text).split()).casefold()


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
