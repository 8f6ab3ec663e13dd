"""The branches that a statement selects by their buses, and the SKIP blocks that take some away."""

from .blocks import body_of
from .elements import CaseElements, WholeBranch
from .problems import ListProblems
from .statements import Statement
from .subsystems import Subsystems

BRANCH = ("BRANCH", "BRANCHES", "LINE", "LINES")
TIE = ("TIE", "TIES")


class BranchSets:
    def __init__(self, elements: CaseElements, subsystems: Subsystems, problems: ListProblems) -> None:
        self._elements, self._subsystems, self._problems = elements, subsystems, problems
        self._skipped: set[int] = set()
        self._unused_skips: list[Statement] = []

    def skip(self, heading: Statement) -> None:
        """Leave the branches of a SKIP block out of all the sets that follow."""
        heading.accept(*BRANCH)
        heading.finish()
        self._unused_skips.append(heading)
        for statement in body_of(heading, self._problems):
            with self._problems.noting(statement):
                self._skipped.update(self._elements.listed_branch(statement).rows)

    def note_unused_skips(self) -> None:
        for heading in self._unused_skips:
            self._problems.add(
                heading, "SKIP holds only for the statements below it, and none selects branches"
            )

    def every(self) -> list[WholeBranch]:
        self._unused_skips.clear()
        return [branch for branch in self._elements.branches if self._skipped.isdisjoint(branch.rows)]

    def within(self, statement: Statement) -> list[WholeBranch]:
        """Takes `IN buses`, for the branches between two of them, or `FROM buses`, for all that end at one."""
        ends_needed = 2 if statement.expect("IN", "FROM") == "IN" else 1
        inside = (self._subsystems.buses(statement) & self._subsystems.voltage_levels(statement)).tolist()
        by_low_side = statement.accept("3WLOWVOLTAGE")
        statement.finish()
        base_kv = self._elements.case.buses.base_kv
        return [
            branch
            for branch in self.every()
            if sum(inside[end] for end in branch.ends) >= ends_needed
            or (by_low_side and len(branch.ends) > 2 and inside[min(branch.ends, key=base_kv.__getitem__)])
        ]

    def ties(self, statement: Statement) -> list[WholeBranch]:
        """Takes `FROM buses [TO buses]`. Each tie is sent from the first side."""
        statement.expect("FROM", "IN")
        near = self._subsystems.buses(statement)
        far = self._subsystems.buses(statement) & ~near if statement.accept("TO") else ~near
        levels = self._subsystems.voltage_levels(statement)
        statement.finish()
        return [
            branch._replace(sending=tuple(end for end in branch.ends if near[end]))
            for branch in self.every()
            if all(any(side[end] for end in branch.ends) for side in (near, far, levels))
        ]
