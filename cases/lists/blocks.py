"""A list's statements gathered into their blocks, with those of the files that it includes."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from ...metrics.contingencies.settings import ListFile
from .problems import ListProblems
from .statements import Statement, statements_of


class BlockRules(NamedTuple):
    """How one kind of list nests. Both are told from a statement's keywords."""

    opens_block: Callable[[list[str]], bool]
    never_nested: Collection[str]  # first keywords that show an END to be missing above them


def outer_statements(
    files: Iterable[ListFile], rules: BlockRules, problems: ListProblems
) -> Iterator[Statement]:
    """The statements outside any block, each with its `body`."""
    for file in files:
        included = {each.included_at: each for each in file.includes}
        for statement in _nested(file, rules, problems):
            if statement.line in included:
                yield from outer_statements([included[statement.line]], rules, problems)
            else:
                yield statement


def _nested(file: ListFile, rules: BlockRules, problems: ListProblems) -> list[Statement]:
    outer: list[Statement] = []
    still_open: list[Statement] = []
    last_line = 0
    for statement in statements_of(file):
        first = statement.keywords[0]
        if first == "END":
            if still_open:
                still_open.pop().lacks_end = False
            else:
                last_line = last_line or statement.line
        elif last_line:
            problems.add(statement, f"the END at line {last_line} ends the file, so the rest is not used")
            break
        # A bus is told from its name without being announced.
        elif statement.keywords not in (["BUSNAMES"], ["BUSNUMBERS"], ["BRANCHNAMES"]):
            if first in rules.never_nested:
                still_open.clear()
            (still_open[-1].body if still_open else outer).append(statement)
            if rules.opens_block(statement.keywords):
                statement.lacks_end = True
                still_open.append(statement)
    return outer


def body_of(statement: Statement, problems: ListProblems) -> list[Statement]:
    """For a block that is of use even without its END."""
    if statement.lacks_end:
        problems.add(statement, f"{statement} has no END, so it may be cut short")
    return statement.body
