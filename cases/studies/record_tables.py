"""The tables that a study names: components, units, machines, tags and the load profile."""

import re
from collections.abc import Callable
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, TypeVar

from msgspec import inspect

from ...decode.cells import Ambiguous, Cell, name_and_note, plain_name, text_of
from ...decode.display import quoted
from ...decode.numbers import NumberParser
from ...decode.tables import DecodedTable, read_table
from ...decode.time_columns import find_time_columns, is_time_name
from ...decode.times import TimeParser
from ...errors import InputError, at, suggestion
from ...metrics.adequacy.settings import Profile
from .schema import typed

Record = TypeVar("Record")
Warn = Callable[[str], None]
_LOAD = "system.load"
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# The units that a header may state for a column whose name ends so, and what each is worth.
_UNITS = {
    "hours": {"h": 1, "hr": 1, "hrs": 1, "hours": 1},
    "year": {"1yr": 1, "1year": 1, "1a": 1, "yr": 1, "year": 1, "peryear": 1},
    "rate": {"pu": 1, "%": 0.01},
    "prime": {"pu": 1, "%": 0.01},
    "damping": {"pu": 1},
    "mw": {"mw": 1},
    "mva": {"mva": 1},
    "h": {"s": 1, "mwsmva": 1},
    "load": {"mw": 1, "kw": 1e-3, "gw": 1e3},
}


def _refuse(text: str) -> None:
    raise InputError(text)


def read_records(
    path: Path, record: type[Record], *, decimal: str | None = None, warn: Warn = _refuse
) -> tuple[Record, ...]:
    """A record for each row. `warn` hears of columns that are left out."""
    kind = inspect.type_info(record)
    assert isinstance(kind, inspect.StructType)
    fields = {plain_name(field.name): field for field in kind.fields}
    table = read_table(path, lambda cells: len({_stem(cell) for cell in cells[:200]} & fields.keys()))
    with at(path):
        with at(table.header.place):
            columns = _columns(table.header.cells, fields, lambda text: warn(f"{path.name}: {text}"))
        numeric = {column: field.name for column, field in columns.items() if _is_number(field.type)}
        read_number = _number_reader(table, numeric, decimal)
        records = []
        for row in table.rows:
            with at(row.place):
                data: dict[str, Any] = {}
                for column, field in columns.items():
                    if text := " ".join(text_of(row.cells[column]).split()):
                        if field.name == "gen":  # pandas writes a column of bus numbers with a gap as 1.0
                            text = re.sub(r"^(\d+)[.,]0$", r"\1", text)
                        number = read_number(column, row.cells[column]) if column in numeric else None
                        data[field.name] = _from_text(text, field.type) if number is None else number
                records.append(typed(data, record))
        if not records:
            raise InputError("there is no row below the header")
    return tuple(records)


def read_profile(
    path: Path, zone: tzinfo, day_first: bool | None, *, decimal: str | None = None, warn: Warn = _refuse
) -> Profile:
    """A table of times and `system.load`. `warn` hears of values that are held."""
    table = read_table(path, lambda cells: _has_load(cells) + any(map(is_time_name, cells[:200])))
    names = table.header.cells
    with at(path):
        with at(table.header.place):
            time = find_time_columns(names, zone)
            columns = [column for column, name in enumerate(names) if _has_load([name])]
            if time is None or len(columns) != 1:
                raise InputError(f"a profile needs a time column and one named {_LOAD}")
        read_number = _number_reader(table, {columns[0]: _LOAD}, decimal)
        times = TimeParser(zone, day_first)
        times.learn(time.cell(row.cells) for row in table.rows)
        loads: dict[datetime, float | str] = {}  # or the reason why there is none
        for row in table.rows:
            with at(row.place):
                moment, _ = times.parse(time.cell(row.cells), time.zone)
                try:
                    load = read_number(columns[0], row.cells[columns[0]])
                except Ambiguous:
                    raise
                except InputError as error:
                    loads.setdefault(moment, f"{row.place}: {error}")
                    continue
                if isinstance(loads.get(moment), float) and loads[moment] != load:
                    raise InputError(
                        f"{moment:%Y-%m-%d %H:%M} UTC is there twice; check the study's timezone"
                    )
                loads[moment] = load
        moments = sorted(loads)
        load_mw = _held([loads[moment] for moment in moments], lambda text: warn(f"{path.name}: {text}"))
    days = tuple(moment.astimezone(zone).toordinal() for moment in moments)
    return Profile(tuple(moment.timestamp() for moment in moments), load_mw, days)


def _held(loads: list[float | str], warn: Warn) -> tuple[float, ...]:
    if not loads or isinstance(loads[0], str):
        raise InputError(loads[0] if loads else "there is no row below the header")
    if bad := [load for load in loads if isinstance(load, str)]:
        warn(f"{bad[0]}; {len(bad):,} of the profile's values are held at the one before")
    held: list[float] = []
    for load in loads:
        held.append(held[-1] if isinstance(load, str) else load)
    return tuple(held)


def _columns(names: list[Cell], fields: dict[str, inspect.Field], warn: Warn) -> dict[int, inspect.Field]:
    columns = {column: fields[_stem(name)] for column, name in enumerate(names) if _stem(name) in fields}
    given = [field.name for field in columns.values()]
    absent = [field for field in fields.values() if field.name not in given]
    others = [text_of(name) for column, name in enumerate(names) if column not in columns and text_of(name)]
    if len(set(given)) < len(given):
        raise InputError(f"two columns are named '{max(given, key=given.count)}'")
    for name in others[:200]:
        if nearest := suggestion(name, (field.name for field in absent)):
            raise InputError(f"unknown column {quoted(name)}{nearest}")
    if missing := [field.name for field in absent if field.required]:
        raise InputError(f"the header lacks {', '.join(missing)}; it has {', '.join(map(quoted, names[:8]))}")
    if others:
        warn(f"these columns are not used: {', '.join(map(quoted, others[:10]))}")
    return columns


def _number_reader(
    table: DecodedTable, names: dict[int, str], decimal: str | None
) -> Callable[[int, Cell], float]:
    """A reader of these columns' cells in their own units. A row of units is taken off the table."""
    units = {column: name_and_note(table.header.cells[column])[1] for column in names}
    first = {column: text_of(table.rows[0].cells[column]) for column in names} if table.rows else {}
    if any(_unit(text) in _units_of(names[column]) for column, text in first.items()):
        units = {column: text or units[column] for column, text in first.items()}
        del table.rows[0]
    numbers = NumberParser(decimal)
    numbers.default_mark = table.default_mark
    numbers.learn(
        text_of(cell).removesuffix("%")
        for row in table.rows
        for column in names
        if isinstance(cell := row.cells[column], str)
    )
    factors = {column: _factor(names[column], unit) for column, unit in units.items()}

    def read(column: int, cell: Cell) -> float:
        if plain := numbers.parse_plain([cell]):
            return plain[0] * factors[column]
        with at(names[column]):
            if isinstance(cell, str) and cell.rstrip().endswith("%"):
                return numbers.parse(cell.rstrip()[:-1]) * _factor(names[column], "%")
            return numbers.parse(cell) * factors[column]

    return read


def _factor(name: str, unit: str) -> float:
    if _unit(unit) and _unit(unit) not in _units_of(name):
        raise InputError(f"{name} cannot be given in {quoted(unit)}")
    return _units_of(name).get(_unit(unit), 1)


def _units_of(name: str) -> dict[str, float]:
    return _UNITS.get(re.split(r"[._]", name)[-1], {})


def _unit(text: str) -> str:
    return "%" if text.strip(" ()[]") == "%" else plain_name(text)


def _stem(cell: Cell) -> str:
    return plain_name(name_and_note(cell)[0])


def _has_load(cells: list[Cell]) -> bool:
    return any(name_and_note(cell)[0].casefold() == _LOAD for cell in cells)


def _is_number(kind: inspect.Type) -> bool:
    options = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    return any(isinstance(option, inspect.FloatType) for option in options)


def _from_text(text: str, kind: inspect.Type) -> str | bool | list[str]:
    if isinstance(kind, inspect.BoolType):
        return _TRUTHS.get(text.casefold(), text)
    if isinstance(kind, inspect.VarTupleType):  # `branch.1-2 gen.North 1`: a name may have spaces of its own
        return [item.strip(" ,;") for item in re.split(r"[ ,;](?=[A-Za-z]+\.)", text)]
    return text
