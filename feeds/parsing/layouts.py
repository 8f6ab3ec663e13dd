"""The two layouts of a table: wide, with a column for each key, and long, with a row for each key and time."""

import math
import re
from collections.abc import Sequence
from operator import mul

from ...decode.cells import Ambiguous, Cell, name_and_note, plain_name, text_of
from ...decode.display import quoted
from ...decode.numbers import NumberParser
from ...decode.time_columns import TimeColumns, find_time_columns, is_time_name
from ...errors import InputError, at
from ...grid.model.changes import check_value
from ...grid.model.key_families import ANY_NUMBER
from .context import FeedContext
from .key_resolver import FedKey
from .quality import QUALITY_NAMES
from .reading import FeedReading

_TAGS = "tag tagname key point pointname signal variable item itemid measurement series name tagid id".split()  # noqa: SIM905
_VALUES = "value val reading wert messwert valeur valor valore waarde".split()  # noqa: SIM905
_UNITS = "unit units uom engunits engineeringunits unitsabbreviation einheit".split()  # noqa: SIM905
_SUFFIX = re.compile(r"(.+)[._ :](value|quality|good|questionable)", re.IGNORECASE)


class NotAHeader(InputError):
    """The row may be a title. The message says what it lacks."""


class WideLayout:
    def __init__(self, names: list[str], time: TimeColumns, context: FeedContext) -> None:
        self.time, self._context = time, context
        self._columns: list[int] = []
        self._fed_keys: list[FedKey] = []
        self._qualities: list[tuple[int, str, set[str] | None]] = []  # the column, its kind and its keys
        self._unused: tuple[str, ...] = ()
        self._nameless = [
            column for column, name in enumerate(names) if not name and column not in time.all_columns
        ]
        self._assign_columns(names)
        self._keys = tuple(fed_key.name for fed_key in self._fed_keys)
        self._range_checked = [
            (n, each.key) for n, each in enumerate(self._fed_keys) if each.key.meaning.rule is not ANY_NUMBER
        ]
        self._factors = [fed_key.factor for fed_key in self._fed_keys]

    def _assign_columns(self, names: list[str]) -> None:
        keys_for, unused = self._context.key_resolver.keys_for, []
        column_of_key: dict[str, str] = {}
        one_quality_column = sum(plain_name(name) in QUALITY_NAMES for name in names if len(name) < 20) == 1
        for column, name in enumerate(names):
            fed_keys = keys_for(name)
            if not fed_keys and (suffixed := _SUFFIX.fullmatch(name[:500])):
                fed_keys, suffix = keys_for(suffixed[1]), suffixed[2].casefold()
                if fed_keys and suffix != "value":
                    self._qualities.append((column, suffix, {each.name for each in fed_keys}))
                    continue
            for fed_key in fed_keys:
                if fed_key.name in column_of_key:
                    raise InputError(
                        f"{quoted(column_of_key[fed_key.name])} and {quoted(name)} both set {fed_key.name}"
                    )
                column_of_key[fed_key.name] = name
                self._columns.append(column)
                self._fed_keys.append(fed_key)
            if fed_keys or not name or column in self.time.all_columns:
                continue
            if plain_name(name) in QUALITY_NAMES:  # of the whole row, or else of the column before it
                before = {each.name for each in keys_for(names[column - 1])} if column else set()
                self._qualities.append((column, plain_name(name), None if one_quality_column else before))
            else:
                unused.append(name)
        self._unused = tuple(unused)

    def set_units(self, cells: Sequence[Cell]) -> None:
        """Take a row of units from below the header."""
        pairs = zip(self._columns, self._fed_keys, strict=True)
        self._fed_keys = [fed_key.in_unit(text_of(cells[column])) for column, fed_key in pairs]
        self._factors = [fed_key.factor for fed_key in self._fed_keys]

    def value_cells(self, cells: Sequence[Cell]) -> list[Cell]:
        return [cells[column] for column in self._columns]

    def parse(self, cells: Sequence[Cell], numbers: NumberParser) -> FeedReading:
        rejected: dict[str, str] = {}
        for column, kind, keys in self._qualities:
            if reason := self._context.quality.why_bad(kind, cells[column]):
                rejected.update(dict.fromkeys(self._keys if keys is None else keys, reason))
        value_cells = self.value_cells(cells)
        values = None if rejected else self._parse_all_at_once(value_cells, numbers)
        keys, values, bad = (
            (self._keys, values, ())
            if values
            else _parse_one_by_one(self._fed_keys, value_cells, numbers, rejected)
        )
        time, warnings = self._context.time_of(self.time.cell(cells), self.time.zone, self._keys)
        for column in self._nameless:
            if column and text_of(cells[column]):  # the first is a data frame's row number
                warnings += (f"column {column + 1} is not used: it has no name",)
                break
        return FeedReading(time, keys, values, bad, self._unused, warnings)

    def _parse_all_at_once(self, cells: list[Cell], numbers: NumberParser) -> tuple[float, ...] | None:
        """The fast path. None unless every cell is a plain number that its key allows."""
        if not (plain := numbers.parse_plain(cells)):
            return None
        values = tuple(map(mul, plain, self._factors))
        try:
            if not math.isfinite(sum(values)):  # a factor can overflow
                return None
            for position, key in self._range_checked:
                check_value(key, values[position])
        except InputError:
            return None
        return values


class LongLayout:
    def __init__(
        self, names: list[str], time: TimeColumns, tag: int, value: int, context: FeedContext
    ) -> None:
        self.time, self._tag, self._value, self._context = time, tag, value, context
        plain = [plain_name(name) for name in names]
        self._qualities = [(column, name) for column, name in enumerate(plain) if name in QUALITY_NAMES]
        self._unit = _column(names, _UNITS)
        self._stated_unit = name_and_note(names[value])[1]
        known = {tag, value, self._unit, *time.all_columns, *dict(self._qualities)}
        others = [quoted(name) for column, name in enumerate(names) if name and column not in known]
        self._warnings = (f"these columns are not used: {', '.join(others[:10])}",) if others else ()

    def set_units(self, cells: Sequence[Cell]) -> None:
        self._stated_unit = text_of(cells[self._value])

    def value_cells(self, cells: Sequence[Cell]) -> list[Cell]:
        return [cells[self._value]]

    def parse(self, cells: Sequence[Cell], numbers: NumberParser) -> FeedReading:
        if not (name := text_of(cells[self._tag])):
            raise InputError("the tag is empty")
        fed_keys, reason = self._context.key_resolver.keys_for(name), ""
        for column, kind in self._qualities:
            reason = reason or self._context.quality.why_bad(kind, cells[column])
        if unit := (self._unit is not None and text_of(cells[self._unit])) or self._stated_unit:
            try:
                fed_keys = [fed_key.in_unit(unit) for fed_key in fed_keys]
            except InputError as error:
                reason = str(error)
        rejected = {fed_key.name: reason for fed_key in fed_keys} if reason else {}
        keys, values, bad = _parse_one_by_one(
            fed_keys, [cells[self._value]] * len(fed_keys), numbers, rejected
        )
        time, warnings = self._context.time_of(self.time.cell(cells), self.time.zone, (name,))
        return FeedReading(
            time, keys, values, bad, () if fed_keys else (name,), warnings + self._warnings, may_continue=True
        )


def layout_of(header: Sequence[Cell], context: FeedContext) -> WideLayout | LongLayout:
    """Raises `NotAHeader`, or `InputError` for a header that cannot be followed."""
    names = [text_of(cell) for cell in header]
    keys_for = context.key_resolver.keys_for
    wide = any(keys_for(name) or keys_for(name.removesuffix(".value")) for name in names)
    tag, value = _column(names, _TAGS), _column(names, _VALUES)
    if not wide and (tag is None or value is None):
        raise NotAHeader("no column is a key or a tag")
    with at("the header"):
        time = find_time_columns(["key" if keys_for(name) else name for name in names], context.times.zone)
    if time is None:
        raise NotAHeader(
            f"there is no time among {', '.join(map(quoted, names[:4]))}; name that column 'time'"
        )
    return (
        WideLayout(names, time, context)
        if wide or tag is None or value is None
        else LongLayout(names, time, tag, value, context)
    )


def header_score(cells: Sequence[Cell], context: FeedContext) -> int:
    """How many of the first cells are names that a header may have."""
    names = [text_of(cell) for cell in cells[:200]]
    time_score = 1 if any(map(is_time_name, names)) else 0
    return time_score + sum(
        bool(context.key_resolver.keys_for(name)) or plain_name(name) in _TAGS + _VALUES for name in names
    )


def why_no_key(header: Sequence[Cell], context: FeedContext) -> str:
    """The end of an error message: why the first column other than the time is not a key."""
    name = next((name for name in map(text_of, header) if name and not is_time_name(name)), None)
    return f": {context.key_resolver.unused_warnings((name,))[0]}" if name else ""


def _column(names: list[str], wanted: Sequence[str]) -> int | None:
    plain = [plain_name(name_and_note(name)[0]) for name in names[:100]]
    return next((plain.index(name) for name in wanted if name in plain), None)


def _parse_one_by_one(
    fed_keys: Sequence[FedKey], cells: Sequence[Cell], numbers: NumberParser, rejected: dict[str, str]
) -> tuple[tuple[str, ...], tuple[float, ...], tuple[tuple[str, str], ...]]:
    """The good keys, their values, and the other keys with the reason for each."""
    good, bad = {}, dict(rejected)
    for fed_key, cell in zip(fed_keys, cells, strict=True):
        if fed_key.name not in rejected:
            try:
                good[fed_key.name] = fed_key.value(cell, numbers)
            except Ambiguous:
                raise
            except InputError as error:
                bad[fed_key.name] = str(error)
    return tuple(good), tuple(good.values()), tuple(sorted(bad.items()))
