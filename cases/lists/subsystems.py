"""Sets of buses: the subsystems of a `.sub` file, and the areas, zones and voltages that any list may name."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...decode.display import quoted
from ...errors import InputError
from ...grid.arrays import Flags
from ...metrics.contingencies.settings import ListFile
from .blocks import BlockRules, body_of, outer_statements
from .elements import CaseElements
from .problems import ListProblems
from .statements import Statement

_SUBSYSTEM = ("SUBSYSTEM", "SYSTEM")
_SINGULAR = {"AREAS": "AREA", "ZONES": "ZONE", "OWNERS": "OWNER", "BUSES": "BUS", "KVRANGE": "KV"}
_SELECTORS = (*_SINGULAR, *_SINGULAR.values(), *_SUBSYSTEM)
_RULES = BlockRules(lambda keywords: keywords[0] in (*_SUBSYSTEM, "JOIN", "PARTICIPATE"), _SUBSYSTEM)
_SAME_KV = 1e-3


class Subsystems:
    """Each set of buses is a flag for every bus of the case."""

    def __init__(self, files: Iterable[ListFile], elements: CaseElements, problems: ListProblems) -> None:
        self._elements, self._problems = elements, problems
        self._named: dict[str, Flags] = {}
        for statement in outer_statements(files, _RULES, problems):
            with problems.noting(statement):
                statement.expect(*_SUBSYSTEM)
                name = statement.word()
                if name.casefold() in self._named:
                    raise InputError(f"an earlier subsystem is named {quoted(name)} too")
                self._named[name.casefold()] = self._subsystem(statement)

    def buses(self, statement: Statement) -> Flags:
        """Takes `ALL BUSES` or one selector, such as `AREA 5`."""
        if statement.accept("ALL"):
            statement.expect("BUSES")
            return ~self._none()
        return self._selected(statement.expect(*_SELECTORS), statement)

    def voltage_levels(self, statement: Statement) -> Flags:
        """Takes `[IN] KV 345` or `[IN] KVRANGE 100 500`. Without either, it is every bus."""
        if statement.accept("IN") or statement.next_is("KV", "KVRANGE"):
            return self._selected(statement.expect("KV", "KVRANGE"), statement)
        return ~self._none()

    def _subsystem(self, heading: Statement) -> Flags:
        chosen, skipped = self._none(), self._none()
        for statement in (heading, *body_of(heading, self._problems)):
            with self._problems.noting(statement):
                if statement.accept("JOIN"):
                    chosen |= self._join(statement)
                elif statement.accept("SKIP"):
                    skipped |= np.any([buses for _, buses in self._selections(statement)], axis=0)
                elif not statement.accept("PARTICIPATE"):  # shares in a dispatch, which select no bus
                    for _, buses in self._selections(statement, optional=statement is heading):
                        chosen |= buses
        return chosen & ~skipped

    def _join(self, heading: Statement) -> Flags:
        """The buses that meet some selector of each kind."""
        if not heading.is_finished and not heading.next_is(*_SELECTORS):
            heading.word()  # the group's name
        by_kind: dict[str, Flags] = defaultdict(self._none)
        for statement in (heading, *body_of(heading, self._problems)):
            with self._problems.noting(statement):
                for kind, buses in self._selections(statement, optional=statement is heading):
                    by_kind[kind] |= buses
        return np.logical_and.reduce(list(by_kind.values())) if by_kind else self._none()

    def _selections(self, statement: Statement, optional: bool = False) -> list[tuple[str, Flags]]:
        """The kind and the buses of each selector in the rest of the line."""
        selections = []
        while not statement.is_finished or not (selections or optional):
            keyword = statement.expect(*_SELECTORS)
            selections.append((_SINGULAR.get(keyword, keyword), self._selected(keyword, statement)))
        return selections

    def _selected(self, keyword: str, statement: Statement) -> Flags:
        """What the case lacks selects no bus, and is noted. It must not drop out of a JOIN, which would widen it."""
        words = [statement.word() for _ in range(2 if keyword in _SINGULAR else 1)]
        try:
            chosen = self._matching(_SINGULAR.get(keyword, keyword), words)
            if not chosen.any():
                raise InputError(f"no bus of the case is in {keyword.lower()} {quoted(' '.join(words))}")
        except InputError as error:
            self._problems.add(statement, str(error))
            return self._none()
        return chosen

    def _matching(self, kind: str, words: list[str]) -> Flags:
        case, chosen = self._elements.case, self._none()
        if kind in _SUBSYSTEM:
            if words[0].casefold() not in self._named:
                remedy = "" if self._named else "; name the .sub file as `subsystems`"
                raise InputError(f"there is no subsystem {quoted(words[0])}{remedy}")
            return self._named[words[0].casefold()]
        if kind == "BUS" and len(words) == 1:
            chosen[self._elements.bus(words[0])] = True
            return chosen
        if kind == "AREA" and words[0] == words[-1] and words[0] in case.names.area_rows:
            chosen[case.area_buses(words[0])] = True
            return chosen
        try:
            low, high = float(words[0]), float(words[-1])
        except ValueError:
            return chosen
        if kind == "KV":
            return (case.buses.base_kv >= low - _SAME_KV) & (case.buses.base_kv <= high + _SAME_KV)
        if kind == "AREA":
            for area, rows in case.names.area_rows.items():
                chosen[rows] = area.isdecimal() and low <= float(area) <= high
            return chosen
        column = {"BUS": case.buses.number, "ZONE": case.buses.zone, "OWNER": case.buses.owner}[kind]
        return (column >= low) & (column <= high)

    def _none(self) -> Flags:
        return np.zeros(len(self._elements.case.buses), bool)
