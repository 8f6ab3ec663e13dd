"""Turning plain data into typed records, with errors in the study file's own words."""

import math
import re
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from ..errors import InputError, suggestion

Typed = TypeVar("Typed")
_WORDS = {
    "`str`": "text",
    "`float`": "a number",
    "`float | null`": "a number",
    "`int`": "a whole number",
    "`bool`": "true or false",
    "`array`": "a list",
    "`array | null`": "a list",
    "`object`": "a table",
    "Object missing required field": "missing",
    "Expected": "expected",
}


def typed(data: Any, record: type[Typed]) -> Typed:
    """`data` as a `record`, or an error that names the key."""
    _check(data, inspect.type_info(record), "")
    try:
        return msgspec.convert(data, record)
    except msgspec.ValidationError as error:
        cause, _, where = str(error).partition(" - at ")
        for theirs, ours in _WORDS.items():
            cause = cause.replace(theirs, ours)
        # msgspec counts from 0, and people from 1.
        place = re.sub(r"\[(\d+)\]", lambda index: f"[{int(index[1]) + 1}]", where.replace("`", ""))
        place = place.replace("$.", "").replace("[...]", "")
        raise InputError(f"{place}: {cause}" if place else cause) from None


def _check(data: Any, kind: inspect.Type, place: str) -> None:
    """Find the faults that msgspec would pass, or word without a remedy."""
    if isinstance(data, float) and not math.isfinite(data):
        raise InputError(f"{place}: {data} is not a usable number")
    match kind, data:
        case inspect.UnionType(types=options), _:
            for option in options:
                _check(data, option, place)
        case inspect.StructType(fields=fields), dict():
            known = {field.name: field.type for field in fields}
            for key, value in data.items():
                inside = f"{place}.{key}" if place else key
                if key not in known:
                    raise InputError(f"unknown key '{inside}'{suggestion(key, known)}")
                _check(value, known[key], inside)
        case inspect.DictType(key_type=key_kind, value_type=value_kind), dict():
            for key, value in data.items():
                _check(key, key_kind, place)
                _check(value, value_kind, f"{place}.{key}")
                if isinstance(value_kind, inspect.FloatType) and type(value) not in (int, float):
                    raise InputError(f"{place}.{key}: expected a number, got {value!r}")
        case inspect.VarTupleType(item_type=item_kind), list():
            for count, item in enumerate(data, 1):
                _check(item, item_kind, f"{place}[{count}]")
        case inspect.TupleType(item_types=item_kinds), list():
            for item, item_kind in zip(data, item_kinds, strict=False):
                _check(item, item_kind, place)
        case inspect.LiteralType(values=values), str() | int() if data not in values:
            raise InputError(f"{place}: {data!r} should be {' or '.join(map(repr, values))}")
