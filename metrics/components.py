"""Components: the things that fail, and the elements that each takes out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError, UnknownElement
from ..grid.model.keys import elements_of
from ..grid.model.names import Names
from ..grid.model.network import ISOLATED, Network
from ..grid.model.outage_list import NO_RISK_OF_ITS_OWN, ListedOutage
from .adequacy.settings import Unit
from .records import NotNegative, Positive, Setting

HOURS_A_YEAR = 8760
MOST_VIOLATIONS_LISTED = 6  # of each kind, after one outage


class FailureData(NamedTuple):
    rate_per_year: float
    repair_hours: float


# For elements that the study gives no component.
TYPICAL = {"branch": FailureData(0.4, 11.0), "gen": FailureData(7.0, 50.0), "bus": FailureData(0.02, 10.0)}


class ComponentRecord(Setting, frozen=True):
    name: str
    trips: tuple[str, ...]
    rate_per_year: NotNegative
    repair_hours: Positive
    maintenance_per_year: NotNegative = 0.0
    maintenance_hours: NotNegative = 0.0


class Component(NamedTuple):
    """A component resolved against a network; elements are rows of its tables."""

    name: str
    branches: tuple[int, ...]
    gens: tuple[int, ...]
    buses: tuple[int, ...]
    rate_per_year: float
    repair_hours: float
    maintenance_per_year: float = 0.0
    maintenance_hours: float = 0.0
    assumed: bool = False  # the failure rate and the repair time are both defaults
    assumed_repair: bool = False  # the forced outage rate is known; the repair time is a default

    @property
    def elements(self) -> tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
        """The branches, units and buses that its failure takes out."""
        return self.branches, self.gens, self.buses

    @property
    def unavailability(self) -> float:
        """The forced outage rate: the share of time that it is out after failures."""
        hours_out = self.rate_per_year * self.repair_hours
        return hours_out / (HOURS_A_YEAR + hours_out)


def resolve_component(record: ComponentRecord, names: Names) -> Component:
    rows: dict[str, list[int]] = {kind: [] for kind in TYPICAL}
    for trip in record.trips:
        kind, _, element = trip.strip().partition(".")
        if kind.casefold() not in rows:
            raise InputError(f"'{trip}' should be branch.X, gen.X or bus.X")
        if kind.casefold() != "branch":
            rows[kind.casefold()].append(elements_of(kind.casefold(), names).row(element))
        elif group := names.branch.group_called(element):
            rows["branch"] += group.rows
        else:
            rows["branch"] += names.branch.switching_with(names.branch.row(element))
    return Component(
        record.name,
        tuple(dict.fromkeys(rows["branch"])),
        tuple(rows["gen"]),
        tuple(rows["bus"]),
        record.rate_per_year,
        record.repair_hours,
        record.maintenance_per_year,
        record.maintenance_hours,
    )


def default_outage(kind: str, row: int, names: Names) -> tuple[str, tuple[int, ...]]:
    """The name of an element's outage, and the rows that it takes out. A group has the name of its first branch."""
    rows = names.branch.tripping_with(row) if kind == "branch" else (row,)
    return f"{kind}.{elements_of(kind, names).keys[rows[0]]}", rows


def default_component(kind: str, row: int, units: tuple[Unit, ...], names: Names) -> Component:
    """For an element that has no component record: from its `unit` record, else with typical rates."""
    name, rows = default_outage(kind, row, names)
    branches, gens, buses = ((rows if kind == each else ()) for each in TYPICAL)
    unit = _units_by_row(units, names).get(row) if gens else None
    if unit is None:
        return Component(name, branches, gens, buses, *TYPICAL[kind], assumed=True)
    hours, out = unit.repair_hours or TYPICAL[kind].repair_hours, min(unit.outage_rate, 1 - 1e-9)
    rate_per_year = out / (1 - out) * HOURS_A_YEAR / hours
    return Component(name, branches, gens, buses, rate_per_year, hours, assumed_repair=not unit.repair_hours)


def listed_component(outage: ListedOutage, units: tuple[Unit, ...], names: Names) -> Component:
    """A contingency is one event. With no data, it fails as its rarest kind of element does: bus, branch, unit."""
    if outage.failure:
        return Component(outage.name, outage.branches, outage.gens, outage.buses, *outage.failure)
    kind, rows = next(
        (kind, rows)
        for kind, rows in (("bus", outage.buses), ("branch", outage.branches), ("gen", outage.gens))
        if rows
    )
    first = default_component(kind, rows[0], units if len(rows) == 1 else (), names)
    return first._replace(name=outage.name, branches=outage.branches, gens=outage.gens, buses=outage.buses)


@lru_cache(maxsize=4)
def _units_by_row(units: tuple[Unit, ...], names: Names) -> dict[int, Unit]:
    return {names.gen.row(str(unit.gen)): unit for unit in units if str(unit.gen) in names.gen}


@lru_cache(maxsize=4)
def _all_components(
    records: tuple[ComponentRecord, ...],
    listed: tuple[ListedOutage, ...],
    kinds: tuple[str, ...],
    units: tuple[Unit, ...],
    names: Names,
) -> tuple[list[Component], list[str]]:
    components, problems = [], []
    for record in records:
        try:
            components.append(resolve_component(record, names))
        except UnknownElement as error:
            problems.append(f"component {record.name} is left out: {error}")
    recorded = {tuple(map(frozenset, component.elements)) for component in components}
    for outage in listed:
        if tuple(map(frozenset, (outage.branches, outage.gens, outage.buses))) not in recorded:
            components.append(listed_component(outage, units, names))
        elif outage.has_own_name:  # it stays an event, but the record carries its risk
            components.append(listed_component(outage._replace(failure=NO_RISK_OF_ITS_OWN), units, names))
    covered = {component.elements for component in components}
    for kind in dict.fromkeys(kinds):
        for row in range(len(elements_of(kind, names).keys)):
            component = default_component(kind, row, units, names)
            if component.elements not in covered:
                components.append(component)
                covered.add(component.elements)  # a group comes up once for each of its branches
    return components, problems


def components_of(
    network: Network,
    records: tuple[ComponentRecord, ...],
    kinds: Sequence[str],
    units: tuple[Unit, ...],
    warn: Callable[[str], None],
    listed: tuple[ListedOutage, ...] = (),
) -> list[Component]:
    """The components in service: the records, the `listed`, then one for each element of `kinds` that has none."""
    components, problems = _all_components(records, listed, tuple(kinds), units, network.names)
    for problem in problems:
        warn(problem)
    branch_on, gen_on = network.branches.on.tolist(), network.gens.on.tolist()
    bus_on = (network.buses.kind != ISOLATED).tolist()
    return [
        component
        for component in components
        if any(map(branch_on.__getitem__, component.branches))
        or any(map(gen_on.__getitem__, component.gens))
        or any(map(bus_on.__getitem__, component.buses))
    ]


def without(network: Network, components: Iterable[Component]) -> Network:
    """The network with these components out."""
    branch_on, gen_on, kind = network.branches.on.copy(), network.gens.on.copy(), network.buses.kind.copy()
    for component in components:
        branch_on[list(component.branches)] = False
        gen_on[list(component.gens)] = False
        kind[list(component.buses)] = ISOLATED
    return replace(
        network,
        branches=replace(network.branches, on=branch_on),
        gens=replace(network.gens, on=gen_on),
        buses=replace(network.buses, kind=kind),
    )
