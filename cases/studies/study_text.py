"""A study file's text as plain data, with a remedy for the slips that people make in TOML."""

import re
from typing import Any

import tomli

from ...decode import limits
from ...errors import InputError
from .formats import fill_defaults

_MOST_CHARACTERS = 32 * limits.MIB
# What a line that TOML refuses may hold, and what to do about it.
_REMEDIES = (
    (r"[“”‘’]", "use straight quotes"),
    (r"\u00a0", "replace the no-break space with a plain one"),
    (r'"[^"]*\\', "write a path with /, or between single quotes"),
    (r"=\s*-?\d+,\d", "write a number with a decimal point and no commas"),
    (r"=\s*-?\.\d", "write a 0 before the decimal point"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "write true or false"),
    (r'^[^"\'=#]*[:*][^"\'=]*=', "put a key that has : or * in quotes"),
    (r"^[^#]*=\s*(?!true|false)[A-Za-z]", "put text in quotes"),
)


def study_document(text: str) -> dict[str, Any]:
    """The tables of a study, with its format's defaults, and `[set]` as one flat table of keys."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"larger than the limit of {limits.in_mib(_MOST_CHARACTERS)} for a study file")
    try:
        document = tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        line = text.split("\n")[error.lineno - 1][:500]
        remedy = next((f"; {remedy}" for pattern, remedy in _REMEDIES if re.search(pattern, line)), "")
        raise InputError(f"line {error.lineno}: not valid TOML: {error.msg[:200]}{remedy}") from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:  # Python's own limit on the digits of a whole number
        raise InputError("a number has far too many digits") from None
    _check_nesting(document, 0)
    fill_defaults(document)
    if isinstance(document.get("set"), dict):
        document["set"] = _flattened(document["set"], "")
    return document


def _check_nesting(value: object, depth: int) -> None:
    if isinstance(value, dict | list):
        if depth > limits.NESTING:
            raise _too_deep()
        for inner in value.values() if isinstance(value, dict) else value:
            _check_nesting(inner, depth + 1)


def _too_deep() -> InputError:
    return InputError(f"tables and lists are nested more than the limit of {limits.NESTING} deep")


def _flattened(table: dict[str, Any], prefix: str) -> dict[str, Any]:
    """TOML reads an unquoted `load.2.p` as nested tables. A status may be true or false."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        key = prefix + name
        if isinstance(value, bool) and key.casefold().endswith(".status"):
            value = int(value)
        entries = _flattened(value, f"{key}.") if isinstance(value, dict) else {key: value}
        if twice := [each for each in entries if each in flat]:
            raise InputError(f"set: {twice[0]} is set twice")
        flat |= entries
    return flat
