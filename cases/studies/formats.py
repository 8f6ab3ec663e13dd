"""The study formats. Each has the keys of the one before it, and better defaults.

The records' own defaults are those of format 1. A study is stored with its defaults filled in, so a later
change to this table does not alter what a history means.
"""

from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...grid.model.controls import KEY_FAMILIES, KIND_NAMES
from ...grid.model.keys import split_key

# By format, the keys whose default is not that of format 1. A `*` stands for each table of an array.
DEFAULTS: dict[int, dict[str, Any]] = {
    1: {},
    2: {
        "powerflow.rating_basis": "case",
        "powerflow.balance": "auto",
        "powerflow.controls": ["shunts", "taps", "shifters"],
        "contingencies.controls": ["shunts"],
        "adequacy.basis": "power_flow",
        "adequacy.lead_hours": 1,
        "contingencies.voltage_drop": 0.1,
        "olb.limits": ["collapse", "thermal", "voltage", "generation"],
        "olb.cutoff": 0.0,
        "olb.outage_extent": "auto",
        "olb.alarms": "auto",
        "trm.transfer.*.contingencies": "all",
    },
}
LATEST = max(DEFAULTS)


def fill_defaults(document: dict[str, Any]) -> None:
    """Give a study file's tables the defaults of its format. What is malformed is left for the schema to name."""
    version = document.get("format")
    if isinstance(version, int) and version > LATEST:
        raise InputError(f"format {version} is from a later gridtop; this one reads formats up to {LATEST}")
    defaults = DEFAULTS.get(version, {}) if isinstance(version, int) else {}
    for key, value in ({"powerflow.controls": _declared_kinds(document)} | defaults).items():
        _fill(document, key.split("."), value)


def _fill(table: object, path: list[str], value: object) -> None:
    if not isinstance(table, dict):
        return
    name, *rest = path
    if not rest:
        table.setdefault(name, value)
    elif rest[0] != "*":
        _fill(table.setdefault(name, {}), rest, value)
    elif isinstance(array := table.get(name), list):
        for each in array:
            _fill(each, rest[1:], value)


def _declared_kinds(document: dict[str, Any]) -> list[str]:
    """A `[[control]]` would do nothing in a format that holds its kind of device by default."""
    kinds, rules = set(), document.get("control")
    for rule in rules if isinstance(rules, list) else ():
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            kinds.add(KEY_FAMILIES.index(split_key(rule["of"]).family))
    return [KIND_NAMES[kind] for kind in sorted(kinds)]
