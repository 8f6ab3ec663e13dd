"""Splitting a RAW file into its sections and records, and telling whether all of it is there."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ....errors import Incomplete, InputError
from .fields import RawRecord, split_fields
from .layouts import REVISIONS, fields_of, section_names

Element = list[RawRecord]  # the lines that describe one element
_OPTIONAL_SECTIONS = ("gne", "induction", "substation")  # the last ones, which some writers do not know
_HOW_TO_CONVERT = "open it in PSS/E or PowerWorld, and save it as RAW of revision 33"


class RawFile(NamedTuple):
    base_mva: float
    sections: dict[str, list[Element]]  # empty for a section that the file or its revision lacks
    revision: int
    header: RawRecord
    system_wide: str  # the solver's options, from revision 34
    missing: list[str]  # the optional sections that a file with no closing Q ends before

    def records(self, section: str) -> Iterator[RawRecord]:
        """The first line of each element."""
        return (element[0] for element in self.sections[section])


def split_raw(text: str) -> RawFile:
    if re.match(r'\s*\{\s*"', text):
        raise InputError(f"this is JSON, as RAWX is, and not RAW: {_HOW_TO_CONVERT}")
    lines = _RawLines(text)
    try:
        return _split(lines)
    except InputError as error:
        if lines.exhausted and not lines.quit and not isinstance(error, Incomplete):
            raise lines.cut_short() from None
        raise


class _RawLines:
    def __init__(self, text: str) -> None:
        text = text.removesuffix("\x1a")  # DOS's end-of-file mark
        self._text = text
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

    @property
    def ends_cleanly(self) -> bool:
        """Whether the file ends with the whole of the line just read, and that line announces no more."""
        last = self.last.strip().upper()
        if not self.exhausted or self.quit or "BEGIN" in last:
            return False
        # With no line end, "END OF GNE DATA" may have lost the ", BEGIN ..." that such lines have elsewhere.
        return self._text.rstrip(" \t").endswith("\n") or (
            last.endswith("DATA") and "BEGIN" not in self._text.upper()
        )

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
        raise header.error(
            "IC is not 0, so this file holds changes to another case, not a whole one: "
            "apply them in PSS/E, and save the result as RAW"
        )
    for _ in range(2):  # the title
        lines.text()
    lines.revision = revision = _revision(header, first_line, lines.peek())
    system_wide = _system_wide_data(lines) if revision >= 34 else ""
    missing = []
    sections: dict[str, list[Element]] = defaultdict(list)
    for name in section_names(revision):
        # Some writers of revision 34 leave this section out, and only their comment says so.
        if name == "switch" and "BEGIN TRANSFORMER" in lines.last.upper():
            continue
        if name in _OPTIONAL_SECTIONS and lines.ends_cleanly:
            missing.append(name)
            continue
        lines.section = name
        sections[name] = [[first, *_continuation(name, first, lines)] for first in lines.until_zero(name)]
    for shunt, *_ in sections["switched_shunt"] if revision == 30 else ():
        if shunt.is_quoted("RMPCT"):  # revision 29 has the next field, a name, in its place
            raise shunt.error(f"this switched shunt is in the form of revision 29: {_HOW_TO_CONVERT}")
    return RawFile(header.positive("SBASE", 100.0), sections, revision, header, system_wide, missing)


def _revision(header: RawRecord, first_line: str, first_bus: str) -> int:
    """Until revision 31 the header had no field for it, though its comment often says."""
    revision = header.whole("REV")
    if not revision and (named := re.search(r"PSS\S{0,8}E[- ]+(\d\d)\b", first_line, re.IGNORECASE)):
        revision = int(named[1])
    if not revision:
        revision = 34 if not re.match(r"[1-9]", first_bus) else 30 if _is_bus_of_30(first_bus) else 33
    if revision not in REVISIONS:
        raise header.error(
            f"this is revision {revision}, and gridtop reads {REVISIONS[0]} to {REVISIONS[-1]}: {_HOW_TO_CONVERT}"
        )
    return revision


def _is_bus_of_30(line: str) -> bool:
    """After a bus's type, revision 30 has GL BL AREA ZONE VM VA OWNER, and later ones AREA ZONE OWNER VM VA."""
    try:
        fields = split_fields(line)[0][4:]
    except InputError:  # it is reported with its line when the bus is read
        return False
    gl, bl, _, zone, vm, _, owner, beyond = (fields + [""] * 8)[:8]
    if re.search(r"[-.]", gl + bl):
        return True
    return zone.isdigit() and not beyond and (owner.isdigit() or bool(re.match(r"0?\.[5-9]|1(\.|$)", vm)))


def _system_wide_data(lines: _RawLines) -> str:
    options = []
    while re.match(r"[A-Za-z]{2}", lines.peek()):
        options.append(lines.text())
    if re.match(r"0\b", lines.peek()):
        lines.text()
    return "\n".join(options)


def _continuation(section: str, first: RawRecord, lines: _RawLines) -> list[RawRecord]:
    """The further lines of the element that `first` begins."""

    def take(kind: str, count: int) -> list[RawRecord]:
        return [lines.record(kind) for _ in range(count)]

    match section:
        case "transformer":
            impedances, windings = take("impedances", 1), take("winding", 3 if first.whole("K") else 2)
            return impedances + [_with_node_in_place(each, lines.revision) for each in windings]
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
            parts = ("substation_node", "substation_switch", "")  # and then the terminals
            nodes, switches, _ = (list(lines.until_zero(kind)) for kind in parts)
            return nodes + switches
    return []


def _with_node_in_place(winding: RawRecord, revision: int) -> RawRecord:
    """Some writers of revision 34 put NODE after CONT, as revision 35 does. VMI then stands in NTP's place."""
    as_35 = RawRecord(winding.line, winding.fields, fields_of("winding", 35))
    shifted = "." in winding.text("NTP") and as_35.text("NODE").isdigit() and as_35.text("NTP").isdigit()
    return as_35 if revision == 34 and shifted else winding


def _table_goes_on(line: RawRecord, numbered: bool) -> bool:
    """A full line has six points of three numbers, and a point of zeros ends the table."""
    values = line.fields[numbered:]
    return len(values) >= 18 and any(line.parsed(value, "a table's point") for value in values[-3:])
