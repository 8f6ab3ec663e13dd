"""Multi-section lines: branches in series, joined at dummy buses, that switch as one."""

from collections import Counter, defaultdict
from itertools import pairwise

from ..draft import DraftBranch, DraftBus, group_branches
from ..limits import NO_VM_MAX
from .fields import RawRecord
from .raw_draft import RawDraft
from .sections import RawFile

_DUMMY_FIELDS = [f"DUM{count}" for count in range(1, 10)]


def group_multi_section_lines(raw: RawFile, case: RawDraft) -> None:
    """After the lines, the transformers and the units."""
    records = list(raw.records("multi_section"))
    between: dict[frozenset[int], list[DraftBranch]] = defaultdict(list)
    for branch in case.branches if records else ():
        between[frozenset((branch.from_bus, branch.to_bus))].append(branch)
    branches_at = Counter(bus for ends, branches in between.items() for _ in branches for bus in ends)
    has_unit = {gen.bus for gen in case.gens}
    for record in records:
        with case.unreadable_is_left_out():
            buses = _buses_along(record, case)
            sections = [_section(record, between, *ends) for ends in pairwise(buses)]
            for dummy in buses[1:-1]:
                if branches_at[dummy.number] != 2:
                    raise record.error(f"dummy bus {dummy.number} should have just two branches")
            _group(record, buses, sections, case)
            for dummy in buses[1:-1]:
                if not (dummy.load_mw or dummy.load_mvar or dummy.number in has_unit):
                    dummy.vm_min, dummy.vm_max = 0.0, NO_VM_MAX


def _buses_along(record: RawRecord, case: RawDraft) -> list[DraftBus]:
    dummies = [field for field in _DUMMY_FIELDS if record.whole(field)]
    if not dummies:
        raise record.error("a multi-section line needs a dummy bus")
    return [case.bus(record, field) for field in ("I", *dummies, "J")]


def _section(
    record: RawRecord, between: dict[frozenset[int], list[DraftBranch]], one: DraftBus, other: DraftBus
) -> DraftBranch:
    found = between.get(frozenset((one.number, other.number)), [])
    if len(found) != 1 or found[0].group:
        raise record.error(f"needs one section from bus {one.number} to {other.number}")
    return found[0]


def _group(record: RawRecord, buses: list[DraftBus], sections: list[DraftBranch], case: RawDraft) -> None:
    group_id, name = case.group_spellings([buses[0], buses[-1]], record.text("ID", "&1"))
    group_branches(sections, group_id, name)
    for section in sections:
        section.inseparable = True
    if len({section.on for section in sections}) > 1:
        case.notes.add("multi-section lines with only some sections in service are left so", name or group_id)
