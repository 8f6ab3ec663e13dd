"""Turning plain data into typed records, with errors in the study file's own words."""

import math
import re
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from ...decode.display import quoted
from ...errors import InputError, suggestion
from .study import StudyFile

Typed = TypeVar("Typed")
_TYPE_WORDS = {
    "str": "text",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "date": "a date",
    "time": "a time",
    "datetime": "a time",
}
_PHRASES = {"Object missing required field": "missing", "Expected": "expected", "Invalid enum": "unknown"}
_LONGEST_TEXT = 2000
_LARGEST = 1e15  # beyond any quantity of a grid, and safe to square and to count up to


def typed(data: Any, record: type[Typed]) -> Typed:
    """`data` as a `record`, or an error that names the key."""
    _check(data, _type_info(record), "")
    return _converted(data, record, "")


@cache
def _type_info(record: type) -> inspect.Type:
    return inspect.type_info(record)


def _converted(data: Any, record: type[Typed], place: str) -> Typed:
    try:
        return msgspec.convert(data, record)
    except msgspec.ValidationError as error:
        cause, found, where = str(error).rpartition(" - at `")
        cause, where = (cause, where) if found else (where, "")
        for theirs, ours in _PHRASES.items():
            cause = cause.replace(theirs, ours)
        cause = re.sub(
            r"(?<=expected )`(.*?)`|(?<=got )`(.*?)`", lambda types: _in_words(types[1] or types[2]), cause
        )
        # msgspec counts from 0, and people from 1.
        where = re.sub(r"\[(\d+)\]", lambda index: f"[{int(index[1]) + 1}]", where.strip("`$"))
        place = (place + where.replace("[...]", "")).lstrip(".")
        raise InputError(f"{place}: {cause}" if place else cause) from None


def _in_words(types: str) -> str:
    return " or ".join(_TYPE_WORDS.get(name, name) for name in types.split(" | ") if name != "null")


def _check(data: Any, kind: inspect.Type, place: str) -> None:
    """Find the faults that msgspec would pass, or word without their key or a remedy."""
    if isinstance(data, int | float) and not abs(data) < _LARGEST:
        shown = data if isinstance(data, float) and not math.isfinite(data) else "a value so large"
        raise InputError(f"{place}: {shown} is not a usable number")
    if isinstance(data, str) and len(data) > _LONGEST_TEXT:
        raise InputError(f"{place}: {quoted(data)} is longer than the limit of {_LONGEST_TEXT:,} characters")
    match kind, data:
        case inspect.UnionType(types=options), int() if any(
            isinstance(o, inspect.FloatType) for o in options
        ):
            pass  # a number, where a word is allowed too
        case inspect.UnionType(types=options), _:
            for option in options:
                if not (isinstance(data, dict) and isinstance(option, inspect.VarTupleType)):
                    _check(data, option, place)
        case inspect.StructType(fields=fields), dict():
            known = {field.encode_name: field.type for field in fields}
            for key, value in data.items():
                inside = f"{place}.{key}" if place else key
                if key not in known:
                    raise InputError(
                        f"unknown key {quoted(inside)}{suggestion(key, known) or _belongs(key, place)}"
                    )
                _check(value, known[key], inside)
        case inspect.DictType(key_type=key_kind, value_type=value_kind), dict():
            for key, value in data.items():
                _check(key, key_kind, place)
                _check_entry(value, value_kind, f"{place}.{key}")
        case inspect.VarTupleType(item_type=item_kind), list():
            for count, item in enumerate(data, 1):
                _check(item, item_kind, f"{place}[{count}]")
        case inspect.VarTupleType(item_type=inspect.StructType()), dict():
            raise InputError(f"{place}: there may be several, so write [[{place}]] with double brackets")
        case inspect.TupleType(item_types=item_kinds), list():
            for item, item_kind in zip(data, item_kinds, strict=False):
                _check(item, item_kind, place)
        case inspect.LiteralType(values=values), str() | int() if data not in values:
            remedy = ", without quotes" if data in [str(value) for value in values] else ""
            raise InputError(f"{place}: {quoted(data)} should be {' or '.join(map(repr, values))}{remedy}")


def _check_entry(value: Any, kind: inspect.Type, place: str) -> None:
    """For a table whose keys are the user's own names, which msgspec leaves out of its errors."""
    _check(value, kind, place)
    match kind:
        case inspect.StructType(cls=record):
            _converted(value, record, place)
        case inspect.FloatType():
            _converted(value, float, place)
        case inspect.VarTupleType():
            _converted(value, list, place)


def _belongs(key: str, place: str) -> str:
    """A line added at the end of a TOML file falls into its last table."""
    at_top = place and key in StudyFile.__struct_fields__
    return f"; '{key}' belongs above the first [table]" if at_top else ""
