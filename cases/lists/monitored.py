"""A `.mon` file: the branches and buses that are monitored, and their voltage limits after an outage."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...grid.model.network import Network
from ...metrics.contingencies.settings import ListFile
from .blocks import BlockRules, body_of, outer_statements
from .branch_sets import BRANCH, TIE, BranchSets
from .elements import CaseElements, WholeBranch
from .problems import ListProblems
from .statements import Statement
from .subsystems import Subsystems


def _opens_block(keywords: list[str]) -> bool:
    first, *rest = keywords[keywords[0] == "MONITOR" :] or [""]
    return first in ("SKIP", "INTERFACE", "FLOWGATE") or (first in BRANCH and not rest)


MONITOR_RULES = BlockRules(_opens_block, ())


def with_monitored(
    files: Iterable[ListFile], elements: CaseElements, subsystems: Subsystems, problems: ListProblems
) -> Network:
    """The case with only what the files name monitored."""
    reader = _MonitorReader(elements, subsystems, problems)
    for statement in outer_statements(files, MONITOR_RULES, problems):
        with problems.noting(statement):
            reader.read(statement)
    reader.sets.note_unused_skips()
    return reader.network()


def named_branches(statement: Statement, elements: CaseElements, sets: BranchSets) -> list[WholeBranch]:
    """Takes a statement that monitors one branch or many, or a bare `FROM TO [CKT]` of a block."""
    statement.accept("MONITOR")
    if statement.accept("ALL"):
        statement.expect(*BRANCH)
        statement.finish()
        return sets.every()
    if statement.accept(*TIE):
        return sets.ties(statement)
    if statement.accept(*BRANCH) and "TO" not in statement.keywords and statement.next_is("IN", "FROM"):
        return sets.within(statement)
    return [elements.listed_branch(statement)]


class _MonitorReader:
    def __init__(self, elements: CaseElements, subsystems: Subsystems, problems: ListProblems) -> None:
        self._elements, self._subsystems, self._problems = elements, subsystems, problems
        self.sets = BranchSets(elements, subsystems, problems)
        self._branches = np.zeros(len(elements.case.branches), bool)
        self._buses = np.zeros(len(elements.case.buses), bool)
        # Not a number until a statement gives one. Where several do, the tightest holds.
        self._low, self._high, self._drop, self._rise = np.full((4, len(self._buses)), np.nan)

    def read(self, statement: Statement) -> None:
        statement.accept("MONITOR")
        if statement.accept("SKIP"):
            self.sets.skip(statement)
        elif statement.accept("VOLTAGE"):
            self._voltage(statement)
        elif statement.next_is(*BRANCH) and _opens_block(statement.keywords):
            for member in body_of(statement, self._problems):
                with self._problems.noting(member):
                    self._monitor_branches(member)
        elif statement.next_is("ALL", *BRANCH, *TIE):
            self._monitor_branches(statement)
        else:
            statement.expect("INTERFACE")  # read once, as a section, when the study is opened

    def network(self) -> Network:
        case = self._elements.case
        # A star point has no limits to ignore, so it must not make the monitoring look incomplete.
        every_bus = self._buses[self._elements.takes_voltage_limits].all()
        limits = {
            "emergency_vm_min": self._low,
            "emergency_vm_max": self._high,
            "most_drop_pu": self._drop,
            "most_rise_pu": self._rise,
        }
        columns = {
            name: np.where(np.isnan(given), getattr(case.buses, name), given)
            for name, given in limits.items()
        }
        return replace(
            case,
            buses=replace(case.buses, monitored=self._buses | every_bus, **columns),
            branches=replace(case.branches, monitored=self._branches),
        )

    def _monitor_branches(self, statement: Statement) -> None:
        for branch in named_branches(statement, self._elements, self.sets):
            self._branches[list(branch.rows)] = True

    def _voltage(self, statement: Statement) -> None:
        kind = statement.expect("RANGE", "DEVIATION", "LIMIT", "LIMITS")
        statement.accept("IN")
        buses = self._subsystems.buses(statement) & self._subsystems.voltage_levels(statement)
        buses &= self._elements.takes_voltage_limits
        if kind in ("RANGE", "DEVIATION"):
            first, second = statement.number(), np.nan if statement.is_finished else statement.number()
            statement.finish()
            if kind == "RANGE":
                if not 0 < first < 2 or second <= first or second > 10:
                    raise InputError(f"{statement} should give a low and a high voltage in pu")
                self._low[buses] = np.fmax(self._low[buses], first)
                self._high[buses] = np.fmin(self._high[buses], second)
            else:
                if not 0 <= first <= 1 or second < 0 or second > 1:
                    raise InputError(f"{statement} should give a drop and a rise in pu")
                self._drop[buses] = np.fmin(self._drop[buses], first or np.nan)
                self._rise[buses] = np.fmin(self._rise[buses], second or np.nan)
        statement.finish()
        self._buses |= buses
