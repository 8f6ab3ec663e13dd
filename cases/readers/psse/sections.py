"""Splitting a RAW file into its sections and records, and telling whether all of it is there."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ....errors import Incomplete, InputError
from .fields import RawRecord, split_fields
from .layouts import REVISIONS, fields_of, section_names

Element = list[RawRecord]  # the lines that describe one element


class RawFile(NamedTuple):
    base_mva: float
    sections: dict[str, list[Element]]  # empty for a section that the file or its revision lacks
    revision: int

    def records(self, section: str) -> Iterator[RawRecord]:
        """The first line of each element."""
        return (element[0] for element in self.sections[section])


def split_raw(text: str) -> RawFile:
    lines = _RawLines(text)
    try:
        return _split(lines)
    except InputError as error:
        if lines.exhausted and not lines.quit and not isinstance(error, Incomplete):
            raise lines.cut_short() from None
        raise


class _RawLines:
    def __init__(self, text: str) -> None:
        numbered = enumerate(text.rstrip().split("\n"), 1)
        self._lines = [(number, line) for number, line in numbered if not line.lstrip().startswith("@!")]
        self._next = 0
        self.revision = REVISIONS[0]
        self.section = "header"
        self.quit = False  # a Q ends the data, and leaves any later sections empty
        self.last = ""

    @property
    def exhausted(self) -> bool:
        return self._next == len(self._lines)

    def text(self) -> str:
        if self.exhausted:
            raise self.cut_short()
        self.last = self._lines[self._next][1]
        self._next += 1
        return self.last

    def peek(self) -> str:
        """The next line that holds more than a comment."""
        while self.text().lstrip()[:1] in ("", "/"):
            pass
        self._next -= 1
        return self.last.strip()

    def record(self, kind: str) -> RawRecord:
        """The very next line: within an element, an empty one stands for all its defaults."""
        text = self.text()
        number = self._lines[self._next - 1][0]
        try:
            return RawRecord(number, split_fields(text)[0], fields_of(kind, self.revision))
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None

    def until_zero(self, kind: str) -> Iterator[RawRecord]:
        while not self.quit:
            self.peek()
            record = self.record(kind)
            self.quit = record.fields[:1] in (["Q"], ["q"])
            if self.quit or record.fields[:1] == ["0"]:
                return
            yield record

    def cut_short(self) -> Incomplete:
        return Incomplete(
            f"line {self._lines[-1][0] if self._lines else 1}: the file is cut short: it ends in the "
            f"{self.section.replace('_', ' ')} data, with no closing Q"
        )


def _split(lines: _RawLines) -> RawFile:
    first_line = lines.peek()
    header = lines.record("header")
    if header.whole("IC") != 0:
        raise header.error("IC is not 0, so this file holds changes to another case, not a whole one")
    for _ in range(2):  # the title
        lines.text()
    lines.revision = revision = _revision(header, first_line, lines.peek())
    if revision >= 34:
        _pass_system_wide_data(lines)
    sections: dict[str, list[Element]] = defaultdict(list)
    for name in section_names(revision):
        # Some writers of revision 34 leave this section out, and only their comment says so.
        if name == "switch" and "BEGIN TRANSFORMER" in lines.last.upper():
            continue
        lines.section = name
        sections[name] = [[first, *_continuation(name, first, lines)] for first in lines.until_zero(name)]
    return RawFile(header.positive("SBASE", 100.0), sections, revision)


def _revision(header: RawRecord, first_line: str, first_bus: str) -> int:
    """Until revision 31 the header had no field for it, though its comment often says."""
    revision = header.whole("REV")
    if not revision and (named := re.search(r"PSS\S{0,8}E[- ]+(\d\d)\b", first_line, re.IGNORECASE)):
        revision = int(named[1])
    if not revision:
        has_shunt = re.match(r"[^'\"]*['\"][^'\"]*['\"](?:[\s,]++[^\s,]++){2}[\s,]++[-+\d]*\.", first_bus)
        revision = 30 if has_shunt else 33 if re.match(r"[1-9]", first_bus) else 34
    if revision not in REVISIONS:
        raise header.error(f"this is revision {revision}; gridtop reads {REVISIONS[0]} to {REVISIONS[-1]}")
    return revision


def _pass_system_wide_data(lines: _RawLines) -> None:
    while re.match(r"[A-Za-z]{2}", lines.peek()):
        lines.text()
    if re.match(r"0\b", lines.peek()):
        lines.text()


def _continuation(section: str, first: RawRecord, lines: _RawLines) -> list[RawRecord]:
    """The further lines of the element that `first` begins."""

    def take(kind: str, count: int) -> list[RawRecord]:
        return [lines.record(kind) for _ in range(count)]

    match section:
        case "transformer":
            return take("impedances", 1) + take("winding", 3 if first.whole("K") else 2)
        case "dc" | "vsc":
            return take(f"{section}_converter", 2)
        case "multi_dc":
            converters = take("multi_dc_converter", first.whole("NCONV"))
            take("", first.whole("NDCBS") + first.whole("NDCLN"))
            return converters
        case "correction" if lines.revision >= 34:
            table = [first]
            while _table_goes_on(table[-1], table[-1] is first):
                table += take("", 1)
            return table[1:]
        case "gne":
            counts = first.fields[3 + max(first.whole("NTERM", 1), 0) :][:3]
            take("", 1 + sum(-int(-first.parsed(count, "a count of values") // 10) for count in counts))
        case "substation":
            _, switches, _ = (list(lines.until_zero(kind)) for kind in ("", "substation_switch", ""))
            return switches
    return []


def _table_goes_on(line: RawRecord, numbered: bool) -> bool:
    """A full line has six points of three numbers, and a point of zeros ends the table."""
    values = line.fields[numbered:]
    return len(values) >= 18 and any(line.parsed(value, "a table's point") for value in values[-3:])
