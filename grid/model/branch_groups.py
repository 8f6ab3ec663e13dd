"""Equipment that is several branches and trips as one: a multi-section line, a three-winding transformer, a tie line."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .network import Branches


class BranchGroup(NamedTuple):
    id: str  # the case's, such as `1-2:&1`
    name: str  # what people call it, or nothing
    rows: tuple[int, ...]  # its outage has the key of the first
    inseparable: bool  # no breaker lies between its branches, so none can be switched alone


def groups_of(branches: Branches) -> tuple[BranchGroup, ...]:
    members: dict[str, list[int]] = defaultdict(list)
    for row, group in enumerate(branches.group):
        if group:
            members[group].append(row)
    return tuple(
        BranchGroup(group, branches.group_name[rows[0]], tuple(rows), bool(branches.inseparable[rows[0]]))
        for group, rows in members.items()
        if len(rows) > 1
    )
