"""What people call the elements, keys and outages that results name by their keys. Light to import."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

from ..decode.display import first_few
from ..errors import InputError
from ..grid.model.keys import elements_of, split_key
from ..grid.model.names import Names
from ..grid.model.outage_list import OutageList
from .components import TYPICAL, default_outage
from .outage_names import components_in, outages_called, trips_by_name
from .settings import Settings

_NOUNS = {"branch": "", "bus": "bus ", "gen": "unit ", "dcline": "DC line "}
_MOST_TRIPS_NAMED = 3
Kind = Literal["bus", "branch", "gen", "outage"]  # what the keys of a table of results name


@dataclass(frozen=True, eq=False)
class Labels:
    """For one network and study. No method raises: what the network lacks keeps its key."""

    names: Names
    settings: Settings
    listed: OutageList = field(default_factory=OutageList)

    def bus(self, key: str) -> str:
        return self.names.bus.label_of(key)

    def branch(self, key: str) -> str:
        """From any spelling. One that names the ends the other way round gives a label that does so too."""
        branches = self.names.branch
        return branches.directed_label(*branches.find(key)) if key in branches else key

    def gen(self, key: str) -> str:
        return self.names.gen.label_of(key)

    def label(self, kind: Kind, key: str) -> str:
        return self.outage(key) if kind == "outage" else elements_of(kind, self.names).label_of(key)

    def key_for(self, kind: Kind, text: str) -> str | None:
        """The way back from `label`, or from any other spelling. None if nothing goes by it.

        A branch that is named the other way round has none, since its flows would have the wrong sign.
        """
        if kind != "outage":
            elements = elements_of(kind, self.names)
            row, sign = elements.find(text) if text in elements else (-1, -1)
            return elements.keys[row] if sign > 0 else None
        if text in self._trips:
            return text
        prefix, _, rest = text.partition(".")
        if prefix in TYPICAL and rest in (elements := elements_of(prefix, self.names)):
            return default_outage(prefix, elements.row(rest), self.names)[0]
        called = outages_called(text, self.names)
        return called[0] if len(called) == 1 else None

    def element(self, reference: str) -> str:
        """`branch.KEY`, `bus.KEY` or `gen.KEY` for a sentence: `ARNE-ATTAR`, `bus ARNE`, `unit 113_CT_1`."""
        kind, _, key = reference.partition(".")
        if kind not in _NOUNS:
            return f"{kind} {key}".strip()
        label = elements_of(kind, self.names).label_of(key)
        return label if label.casefold().startswith(_NOUNS[kind].casefold()) else _NOUNS[kind] + label

    def key(self, text: str) -> str:
        """A key such as `load.113.p` as people would type it: `load.ARNE.p`."""
        try:
            key = split_key(text)
        except InputError:
            return text
        if key.kind in ("system", "area", "param"):
            return text
        label = elements_of(key.kind, self.names).label_of(key.element)
        return text if label == key.element else str(key._replace(element=label))

    def outage(self, event: str) -> str:
        """The label of an outage or a pair: `ARNE-ATTAR`, `gen.ARNE:2`, a component's own name, `C27+ARNE-ATTAR`."""
        if event in _outage_labels(self.names):
            return self._single_outage(event)
        labelled, rest = "", event
        for name in components_in(event, self._trips):
            before, _, rest = rest.partition(name)
            labelled += before + self._single_outage(name)
        return labelled + rest

    def trips(self, event: str) -> str:
        """What the listed components in an outage take out, such as `CHIFA-CHUHSI`. Empty where its label says it all."""
        tripped = []
        for name in components_in(event, self._trips):
            elements = [self._trip(trip) for trip in self._trips.get(name, ())]
            tripped += [] if all(_is_named_in(each, name) for each in elements) else elements
        return first_few(tripped, _MOST_TRIPS_NAMED)

    def outage_in_full(self, event: str) -> str:
        """For a sentence or a wide column: the label, and what it trips, as in `C27 (CHIFA-CHUHSI)`."""
        trips = self.trips(event)
        return self.outage(event) + (f" ({trips})" if trips else "")

    def _single_outage(self, name: str) -> str:
        label = name if name in self._trips else _outage_labels(self.names).get(name, name)
        is_a_component = label != name and label.casefold() in self._folded_component_names
        return f"{name.partition('.')[0]}.{label}" if is_a_component else label

    def _trip(self, trip: str) -> str:
        """A study may spell an element in any way."""
        kind, _, text = trip.strip().partition(".")
        kind = kind.casefold()
        if kind == "branch" and (group := self.names.branch.group_called(text)):
            return self.names.branch.outage_label_of(self.names.branch.keys[group.rows[0]])
        if kind in _NOUNS and text in (elements := elements_of(kind, self.names)):
            return self.element(f"{kind}.{elements.keys[elements.row(text)]}")
        return trip

    @cached_property
    def _trips(self) -> dict[str, tuple[str, ...]]:
        return trips_by_name(self.settings, self.listed, self.names)

    @cached_property
    def _folded_component_names(self) -> set[str]:
        return {name.casefold() for name in self._trips}


def _is_named_in(element: str, name: str) -> bool:
    """As `16-19` is in `L16-19`, and `unit 18` in `G18`."""
    label = element.removeprefix(_NOUNS["bus"]).removeprefix(_NOUNS["gen"])
    return bool(re.search(rf"(?<![\d:-]){re.escape(label)}(?![\w:-])", name))


@lru_cache(maxsize=2)
def _outage_labels(names: Names) -> dict[str, str]:
    """For the loss of each element: its label alone, where that means nothing else; else with its kind in front."""

    def stands_alone(kind: str, key: str, label: str) -> bool:
        return (
            kind != "bus"
            and label != key
            and label.partition(".")[0].strip().casefold() not in _NOUNS
            and label not in (names.gen if kind == "branch" else names.branch)
            and not (kind == "gen" and label.partition(":")[0] in names.bus)
        )

    labels = {
        "branch": map(names.branch.outage_label_of, names.branch.keys),
        "gen": names.gen.labels,
        "bus": names.bus.labels,
    }
    return {
        f"{kind}.{key}": label if stands_alone(kind, key, label) else f"{kind}.{label}"
        for kind, of_kind in labels.items()
        for key, label in zip(elements_of(kind, names).keys, of_kind, strict=True)
    }
