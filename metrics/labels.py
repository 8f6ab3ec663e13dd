"""What people call the elements, keys and outages that results name by their keys. Light to import."""

from dataclasses import dataclass, field
from functools import cached_property

from ..errors import InputError
from ..grid.model.keys import elements_of, split_key
from ..grid.model.names import Names
from ..grid.model.outage_list import OutageList
from .outage_names import components_in, outages_called, trips_by_name
from .settings import Settings

_NOUNS = {"branch": "", "bus": "bus ", "gen": "unit ", "dcline": "DC line "}
_MOST_TRIPS_NAMED = 3


@dataclass(frozen=True, eq=False)
class Labels:
    """For one network and study. No method raises: what the network lacks keeps its key."""

    names: Names
    settings: Settings
    listed: OutageList = field(default_factory=OutageList)

    def bus(self, key: str) -> str:
        return self.names.bus.label_of(key)

    def branch(self, key: str) -> str:
        return self.names.branch.label_of(key)

    def gen(self, key: str) -> str:
        return self.names.gen.label_of(key)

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
        return str(key._replace(element=elements_of(key.kind, self.names).label_of(key.element)))

    def outage(self, event: str) -> str:
        """The label of an outage or a pair: `ARNE-ATTAR`, `gen.ARNE:2`, a component's own name, `C27+ARNE-ATTAR`."""
        labelled, rest = "", event
        for name in components_in(event, self._trips):
            before, _, rest = rest.partition(name)
            labelled += before + self._single_outage(name)
        return labelled + rest

    def trips(self, event: str) -> str:
        """What the listed components in an outage take out, such as `CHAIN-CHASE`. Empty where its label says it all."""
        listed = (name for name in components_in(event, self._trips) if name in self._trips)
        tripped = [
            element for name in listed for trip in self._trips[name] if (element := self._trip(trip)) != name
        ]
        more = len(tripped) - _MOST_TRIPS_NAMED
        return ", ".join(tripped[:_MOST_TRIPS_NAMED]) + (f" and {more} more" if more > 0 else "")

    def outage_in_full(self, event: str) -> str:
        """For a sentence or a wide column: the label, and what it trips, as in `C27 (CHAIN-CHASE)`."""
        trips = self.trips(event)
        return self.outage(event) + (f" ({trips})" if trips else "")

    def _single_outage(self, name: str) -> str:
        """The element's label alone, where it is a name that means nothing else; else with its kind in front."""
        kind, _, key = name.partition(".")
        if name in self._trips or kind not in _NOUNS:
            return name
        elements = elements_of(kind, self.names)
        label = self.names.branch.outage_label_of(key) if kind == "branch" else elements.label_of(key)
        stands_alone = (
            label != key
            and outages_called(label, self.names) == [name]
            and label.casefold() not in self._folded_component_names
            and label.partition(".")[0].strip().casefold() not in _NOUNS
            and not (kind == "gen" and label.partition(":")[0] in self.names.bus)
        )
        return label if stands_alone else f"{kind}.{label}"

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
