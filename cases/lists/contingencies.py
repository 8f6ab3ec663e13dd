"""A `.con` file: contingencies that are spelled out, and those of every branch, unit or bus in a set of buses."""

import math
from collections.abc import Iterable
from itertools import combinations, count

import numpy as np

from ...decode.display import printable, quoted
from ...errors import InputError
from ...grid.model.outage_list import NO_RISK_OF_ITS_OWN, ListedOutage, OutageList
from ...metrics.components import TYPICAL
from ...metrics.contingencies.settings import ListFile
from .actions import outage_of
from .blocks import BlockRules, outer_statements
from .branch_sets import BRANCH, TIE, BranchSets
from .elements import CaseElements
from .problems import ListProblems
from .statements import Statement
from .subsystems import Subsystems

_AUTOMATIC = ("SINGLE", "DOUBLE", "BUSDOUBLE")
_RULES = BlockRules(
    lambda keywords: (
        keywords[0] in ("CONTINGENCY", "SKIP", "CATEGORY")
        or keywords[-1] == "DISPATCH"
        or keywords[:2] == ["DEFAULT", "DISPATCH"]
    ),
    ("CONTINGENCY", *_AUTOMATIC),
)
_MOST_PAIRS = 20_000  # of one statement: as many outages as the N-1 of a grid of 10,000 buses
_LONGEST_NAME = 200


def outage_list(
    files: Iterable[ListFile],
    elements: CaseElements,
    subsystems: Subsystems,
    taken: Iterable[str],
    problems: ListProblems,
) -> OutageList:
    """`taken` are the names of the study's own components."""
    reader = _ContingencyReader(elements, subsystems, taken, problems)
    unused = problems.count  # so far, those of the subsystems
    for statement in outer_statements(files, _RULES, problems):
        if statement.accept("CONTINGENCY"):
            reader.read_contingency(statement)
        elif not statement.accept("CATEGORY"):  # it only sorts contingencies in PSS/E's reports
            earlier = problems.count
            with problems.noting(statement):
                reader.read_rule(statement)
            unused += problems.count > earlier
    reader.sets.note_unused_skips()
    return OutageList(reader.outages(), tuple(reader.left_out), unused)


class _ContingencyReader:
    def __init__(
        self, elements: CaseElements, subsystems: Subsystems, taken: Iterable[str], problems: ListProblems
    ) -> None:
        self._elements, self._subsystems, self._problems = elements, subsystems, problems
        self._names = {name.casefold() for name in taken}
        self._spelled_out: list[ListedOutage] = []
        self._automatic: dict[str, ListedOutage] = {}
        self.sets = BranchSets(elements, subsystems, problems)
        self.left_out: list[str] = []

    def outages(self) -> tuple[ListedOutage, ...]:
        """One that is spelled out stands for any automatic one with the same elements."""
        spelled = {_lost(outage) for outage in self._spelled_out}
        return *self._spelled_out, *(each for each in self._automatic.values() if _lost(each) not in spelled)

    def read_contingency(self, heading: Statement) -> None:
        """It is run with all of its actions, or not at all."""
        name, failure = _name_and_failure(heading)
        name = self._distinct(name, heading)
        consequence, earlier = f"contingency {quoted(name)} is left out", self._problems.count
        with self._problems.noting(heading, consequence):
            if heading.lacks_end or not heading.body:
                raise InputError("it has no END" if heading.lacks_end else "it has no action")
            if failure and not (0 <= failure[0] < 1e6 and 0 < failure[1] < 1e6):
                raise InputError("its frequency and duration should be times a year and hours")
        actions = []
        for statement in heading.body:
            with self._problems.noting(statement, consequence):
                actions.append(outage_of(statement, self._elements))
        if self._problems.count > earlier:
            self.left_out.append(name)
        else:
            self._spelled_out.append(_together(name, actions, failure))

    def read_rule(self, statement: Statement) -> None:
        if statement.accept("SKIP"):
            self.sets.skip(statement)
            return
        order, earlier = statement.expect(*_AUTOMATIC), self._problems.count
        singles = self._singles(statement)
        outages = singles if order == "SINGLE" else self._pairs(singles, at_one_bus=order == "BUSDOUBLE")
        if not outages and self._problems.count == earlier:
            self._problems.add(statement, f"{statement} gives no contingency in this case")
        self._automatic |= {outage.name: outage for outage in outages}

    def _distinct(self, name: str, heading: Statement) -> str:
        """A name such as `branch.1-2` is kept for the outage of that element."""
        kind, dot, _ = name.casefold().partition(".")
        distinct = stem = f"({name})" if dot and kind in TYPICAL else name
        copies = count(2)
        while distinct.casefold() in self._names:
            distinct = f"{stem} ({next(copies)})"
        if distinct != name:
            self._problems.add(
                heading, f"the name {quoted(name)} is taken, so this one is {quoted(distinct)}"
            )
        self._names.add(distinct.casefold())
        return distinct

    def _singles(self, statement: Statement) -> list[ListedOutage]:
        case = self._elements.case
        kind = statement.expect(*BRANCH, *TIE, "UNIT", "UNITS", "MACHINE", "MACHINES", "BUS", "BUSES")
        if kind in (*BRANCH, *TIE):
            branches = self.sets.ties(statement) if kind in TIE else self.sets.within(statement)
            return [
                ListedOutage(f"branch.{case.names.branch.keys[each.rows[0]]}", each.rows) for each in branches
            ]
        statement.expect("IN", "FROM")
        inside = self._subsystems.buses(statement) & self._subsystems.voltage_levels(statement)
        statement.finish()
        if kind in ("BUS", "BUSES"):
            rows = np.flatnonzero(inside & ~self._elements.is_inner).tolist()
            return [ListedOutage(f"bus.{case.names.bus.keys[row]}", buses=(row,)) for row in rows]
        rows = np.flatnonzero(inside[case.gens.bus]).tolist()
        return [ListedOutage(f"gen.{case.names.gen.keys[row]}", gens=(row,)) for row in rows]

    def _pairs(self, singles: list[ListedOutage], at_one_bus: bool) -> list[ListedOutage]:
        """Section risk works out the overlap of two failures itself, so these must add none."""
        groups = [range(len(singles))]
        if at_one_bus:
            at_bus: dict[int, list[int]] = {}
            for index, outage in enumerate(singles):
                for bus in self._buses_of(outage):
                    at_bus.setdefault(bus, []).append(index)
            groups = list(at_bus.values())
        if (pairs := sum(math.comb(len(group), 2) for group in groups)) > _MOST_PAIRS:
            raise InputError(f"it gives {pairs:,} pairs, more than the limit of {_MOST_PAIRS:,}")
        return [
            _together(f"{singles[a].name}+{singles[b].name}", [singles[a], singles[b]], NO_RISK_OF_ITS_OWN)
            for a, b in sorted({pair for group in groups for pair in combinations(group, 2)})
        ]

    def _buses_of(self, outage: ListedOutage) -> set[int]:
        case, branches = self._elements.case, list(outage.branches)
        columns = (
            case.branches.from_bus[branches],
            case.branches.to_bus[branches],
            case.gens.bus[list(outage.gens)],
        )
        return set(np.concatenate(columns).tolist())


def _name_and_failure(heading: Statement) -> tuple[str, tuple[float, float] | None]:
    """Takes `NAME [frequency duration] [CATEGORY name]`. People leave the quotes off names that have spaces."""
    words, failure = [], None
    while not heading.is_finished:
        if words and heading.accept("CATEGORY"):
            if not heading.is_finished:
                heading.word()
        elif len(words) == 1 and heading.next_is_number() and heading.next_is_number(1):
            failure = heading.number(), heading.number()
        else:
            words.append(heading.word())
    name = printable(" ".join(words))[:_LONGEST_NAME].strip()
    return name or f"{heading.file} line {heading.line}", failure if failure != (0, 0) else None


def _together(name: str, parts: list[ListedOutage], failure: tuple[float, float] | None) -> ListedOutage:
    branches, gens, buses = (
        tuple(sorted({row for rows in kind for row in rows})) for kind in zip(*map(_lost, parts), strict=True)
    )
    return ListedOutage(name, branches, gens, buses, failure)


def _lost(outage: ListedOutage) -> tuple[tuple[int, ...], ...]:
    return outage.branches, outage.gens, outage.buses
