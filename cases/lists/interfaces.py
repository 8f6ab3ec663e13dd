"""The interfaces of a `.mon` file, as sections."""

from collections.abc import Iterable

from ...decode.display import printable, quoted
from ...errors import InputError
from ...metrics.contingencies.settings import ListFile
from ...metrics.cts.settings import Section
from .blocks import outer_statements
from .branch_sets import BranchSets
from .elements import CaseElements
from .monitored import MONITOR_RULES, named_branches
from .problems import ListProblems
from .statements import Statement
from .subsystems import Subsystems


def interface_sections(
    files: Iterable[ListFile],
    elements: CaseElements,
    subsystems: Subsystems,
    taken: Iterable[str],
    problems: ListProblems,
) -> list[Section]:
    """`taken` are the names of the study's own sections."""
    sections, names = [], {name.casefold() for name in taken}
    sets = BranchSets(elements, subsystems, problems)
    for heading in outer_statements(files, MONITOR_RULES, ListProblems()):  # the monitor reports the rest
        heading.accept("MONITOR")
        if not heading.accept("INTERFACE"):
            continue
        with problems.noting(heading, "the interface is left out"):
            name = printable(heading.word())
            if not name or name.casefold() in names:
                raise InputError(f"another section is named {quoted(name)}" if name else "it has no name")
            limit_mw = _limit_mw(heading, problems)
            if members := _members(heading, name, elements, sets, problems):
                sections.append(Section(name, members, limit_mw=limit_mw))
                names.add(name.casefold())
    return sections


def _limit_mw(heading: Statement, problems: ListProblems) -> float | None:
    ratings = []
    if heading.accept("RATING", "RATINGS"):
        while heading.next_is_number() or not ratings:
            ratings.append(heading.number())
        heading.accept("MW")
    heading.finish()
    if ratings and ratings[0] < 0:
        raise InputError("its rating is negative")
    if len(ratings) > 1 and ratings[1] not in (0, ratings[0]):
        problems.add(heading, "a section has one limit, so only the interface's first rating is used")
    return ratings[0] or None if ratings else None


def _members(
    heading: Statement, name: str, elements: CaseElements, sets: BranchSets, problems: ListProblems
) -> tuple[str, ...]:
    """None if any is in doubt: the flow through only some of them would mislead."""
    if heading.lacks_end:
        raise InputError("it has no END")
    earlier, members = problems.count, {}
    for statement in heading.body:
        with problems.noting(statement, f"interface {quoted(name)} is left out"):
            for branch in named_branches(statement, elements, sets):
                for row, bus in elements.sending_rows(branch).items():
                    members[row] = elements.spelled_from(row, bus)
    if problems.count > earlier:
        return ()
    if not members:
        raise InputError("it has no branch")
    return tuple(members.values())
