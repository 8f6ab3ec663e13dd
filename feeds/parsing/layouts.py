"""What a header says of its rows: wide, with a column for each key, or long, with a row for each."""

import math
import re
from collections.abc import Sequence
from operator import mul

from ...decode.cells import Ambiguous, Cell, name_and_note, plain_name, text_of
from ...decode.display import quoted
from ...decode.numbers import Numbers
from ...decode.time_columns import TimeColumns, find_time_columns, is_time_name
from ...errors import InputError, at
from ...grid.model.changes import check_value
from ...grid.model.key_families import ANY_NUMBER
from .context import Context
from .quality import QUALITY_NAMES
from .reading import Reading
from .vocabulary import Target

_TAGS = "tag tagname key point pointname signal variable item itemid measurement series name tagid id".split()  # noqa: SIM905
_VALUES = "value val reading wert messwert valeur valor valore waarde".split()  # noqa: SIM905
_UNITS = "unit units uom engunits engineeringunits unitsabbreviation einheit".split()  # noqa: SIM905
_SUFFIX = re.compile(r"(.+)[._ :](value|quality|good|questionable)", re.IGNORECASE)


class NotAHeader(InputError):
    """The row may be a title. The message says what it lacks."""


class Wide:
    def __init__(self, names: list[str], time: TimeColumns, context: Context) -> None:
        self.time, self._context = time, context
        self._columns: list[int] = []
        self._targets: list[Target] = []
        self._qualities: list[tuple[int, str, set[str] | None]] = []  # the column, its kind and its keys
        self._unused: tuple[str, ...] = ()
        self._nameless = [
            column for column, name in enumerate(names) if not name and column not in time.every
        ]
        self._take(names)
        self._keys = tuple(target.name for target in self._targets)
        self._ruled = [
            (n, each.key) for n, each in enumerate(self._targets) if each.key.meaning.rule is not ANY_NUMBER
        ]
        self._factors = [target.factor for target in self._targets]

    def _take(self, names: list[str]) -> None:
        targets_of, unused = self._context.vocabulary.targets, []
        setters: dict[str, str] = {}
        lone_quality = sum(plain_name(name) in QUALITY_NAMES for name in names if len(name) < 20) == 1
        for column, name in enumerate(names):
            targets = targets_of(name)
            if not targets and (suffixed := _SUFFIX.fullmatch(name[:500])):
                targets, suffix = targets_of(suffixed[1]), suffixed[2].casefold()
                if targets and suffix != "value":
                    self._qualities.append((column, suffix, {each.name for each in targets}))
                    continue
            for target in targets:
                if target.name in setters:
                    raise InputError(
                        f"{quoted(setters[target.name])} and {quoted(name)} both set {target.name}"
                    )
                setters[target.name] = name
                self._columns.append(column)
                self._targets.append(target)
            if targets or not name or column in self.time.every:
                continue
            if plain_name(name) in QUALITY_NAMES:  # of the whole row, or else of the column before it
                before = {each.name for each in targets_of(names[column - 1])} if column else set()
                self._qualities.append((column, plain_name(name), None if lone_quality else before))
            else:
                unused.append(name)
        self._unused = tuple(unused)

    def set_units(self, cells: Sequence[Cell]) -> None:
        """Take a row of units from below the header."""
        pairs = zip(self._columns, self._targets, strict=True)
        self._targets = [target.in_unit(text_of(cells[column])) for column, target in pairs]
        self._factors = [target.factor for target in self._targets]

    def value_cells(self, cells: Sequence[Cell]) -> list[Cell]:
        return [cells[column] for column in self._columns]

    def read(self, cells: Sequence[Cell], numbers: Numbers) -> Reading:
        doubts: dict[str, str] = {}
        for column, kind, keys in self._qualities:
            if doubt := self._context.quality.doubt(kind, cells[column]):
                doubts.update(dict.fromkeys(self._keys if keys is None else keys, doubt))
        given = self.value_cells(cells)
        values = None if doubts else self._all_at_once(given, numbers)
        keys, values, bad = (
            (self._keys, values, ()) if values else _one_by_one(self._targets, given, numbers, doubts)
        )
        time, warnings = self._context.time_of(self.time.cell(cells), self.time.zone, self._keys)
        for column in self._nameless:
            if column and text_of(cells[column]):  # the first is a data frame's row number
                warnings += (f"column {column + 1} is not used: it has no name",)
                break
        return Reading(time, keys, values, bad, self._unused, warnings)

    def _all_at_once(self, cells: list[Cell], numbers: Numbers) -> tuple[float, ...] | None:
        if not (plain := numbers.read_plain(cells)):
            return None
        values = tuple(map(mul, plain, self._factors))
        try:
            if not math.isfinite(sum(values)):  # a factor can overflow
                return None
            for position, key in self._ruled:
                check_value(key, values[position])
        except InputError:
            return None
        return values


class Long:
    def __init__(self, names: list[str], time: TimeColumns, tag: int, value: int, context: Context) -> None:
        self.time, self._tag, self._value, self._context = time, tag, value, context
        plain = [plain_name(name) for name in names]
        self._qualities = [(column, name) for column, name in enumerate(plain) if name in QUALITY_NAMES]
        self._unit = _column(names, _UNITS)
        self._stated_unit = name_and_note(names[value])[1]
        known = {tag, value, self._unit, *time.every, *dict(self._qualities)}
        others = [quoted(name) for column, name in enumerate(names) if name and column not in known]
        self._warnings = (f"these columns are not used: {', '.join(others[:10])}",) if others else ()

    def set_units(self, cells: Sequence[Cell]) -> None:
        self._stated_unit = text_of(cells[self._value])

    def value_cells(self, cells: Sequence[Cell]) -> list[Cell]:
        return [cells[self._value]]

    def read(self, cells: Sequence[Cell], numbers: Numbers) -> Reading:
        if not (name := text_of(cells[self._tag])):
            raise InputError("the tag is empty")
        targets, doubt = self._context.vocabulary.targets(name), ""
        for column, kind in self._qualities:
            doubt = doubt or self._context.quality.doubt(kind, cells[column])
        if unit := (self._unit is not None and text_of(cells[self._unit])) or self._stated_unit:
            try:
                targets = [target.in_unit(unit) for target in targets]
            except InputError as error:
                doubt = str(error)
        doubts = {target.name: doubt for target in targets} if doubt else {}
        keys, values, bad = _one_by_one(targets, [cells[self._value]] * len(targets), numbers, doubts)
        time, warnings = self._context.time_of(self.time.cell(cells), self.time.zone, (name,))
        return Reading(time, keys, values, bad, () if targets else (name,), warnings + self._warnings, True)


def layout_of(header: Sequence[Cell], context: Context) -> Wide | Long:
    """Raises `NotAHeader`, or `InputError` for a header that cannot be followed."""
    names = [text_of(cell) for cell in header]
    targets_of = context.vocabulary.targets
    wide = any(targets_of(name) or targets_of(name.removesuffix(".value")) for name in names)
    tag, value = _column(names, _TAGS), _column(names, _VALUES)
    if not wide and (tag is None or value is None):
        raise NotAHeader("no column is a key or a tag")
    with at("the header"):
        time = find_time_columns(["key" if targets_of(name) else name for name in names], context.times.zone)
    if time is None:
        raise NotAHeader(
            f"there is no time among {', '.join(map(quoted, names[:4]))}; name that column 'time'"
        )
    return (
        Wide(names, time, context)
        if wide or tag is None or value is None
        else Long(names, time, tag, value, context)
    )


def header_likeness(cells: Sequence[Cell], context: Context) -> int:
    """How many of the first cells are names that a header may have."""
    names = [text_of(cell) for cell in cells[:200]]
    timed = any(map(is_time_name, names))
    return timed + sum(
        bool(context.vocabulary.targets(name)) or plain_name(name) in _TAGS + _VALUES for name in names
    )


def why_no_key(header: Sequence[Cell], context: Context) -> str:
    """The first name that is not the time's, with the nearest key."""
    name = next((name for name in map(text_of, header) if name and not is_time_name(name)), None)
    return f": {context.vocabulary.unused_warnings((name,))[0]}" if name else ""


def _column(names: list[str], wanted: Sequence[str]) -> int | None:
    plain = [plain_name(name_and_note(name)[0]) for name in names[:100]]
    return next((plain.index(name) for name in wanted if name in plain), None)


def _one_by_one(
    targets: Sequence[Target], cells: Sequence[Cell], numbers: Numbers, doubts: dict[str, str]
) -> tuple[tuple[str, ...], tuple[float, ...], tuple[tuple[str, str], ...]]:
    """The good keys, their values, and the other keys with the reason for each."""
    good, bad = {}, dict(doubts)
    for target, cell in zip(targets, cells, strict=True):
        if target.name not in doubts:
            try:
                good[target.name] = target.value(cell, numbers)
            except Ambiguous:
                raise
            except InputError as error:
                bad[target.name] = str(error)
    return tuple(good), tuple(good.values()), tuple(sorted(bad.items()))
