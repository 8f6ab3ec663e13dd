"""JSON and JSON Lines to values, as the text arrives."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..errors import InputError
from . import limits


class JsonMembers(list[tuple[str, Any]]):
    """An object as its pairs, so that a name given twice is not lost."""


class JsonValue(NamedTuple):
    place: str
    content: Any  # every number is a float, and every object `JsonMembers`
    fault: str = ""


_DECODER = json.JSONDecoder(object_pairs_hook=JsonMembers, parse_int=float)
_BETWEEN_VALUES = re.compile(r"(?:[\s,\0\x1a\x1e]+|(?:```|//|#).*\n)*+")
_NEXT_RECORD = re.compile(r"^[{\[]", re.MULTILINE)
_UNFINISHED = re.compile(r"[-+.\w\\]{0,32}\s*")  # the start of a number, a word or an escape
_TOO_DEEP = f"nested deeper than the limit of {limits.NESTING}"


class JsonSplitter:
    """Yields each value, or each item of a list at the top. After a fault it goes on at the next record."""

    def __init__(self) -> None:
        self._pieces: list[str] = []
        self._characters = 0
        self._too_few_characters = 0  # the length at which the next value was still incomplete
        self._line = 1
        self._in_list = False
        self._skipping = False  # after a fault, until a line starts a record

    @property
    def unfinished_line(self) -> int | None:
        """The line on which a value starts that has not ended yet."""
        return self._line if self._characters and not self._skipping else None

    def add(self, text: str) -> Iterator[JsonValue]:
        self._pieces.append(text)
        self._characters += len(text)
        if self._characters > limits.WHOLE_BYTES:
            raise InputError(
                f"line {self._line}: a value is longer than the limit of {limits.in_mib(limits.WHOLE_BYTES)}"
            )
        if (
            self._characters >= 2 * self._too_few_characters
        ):  # or a long value would be parsed again for each piece
            yield from self.flush()

    def flush(self, final: bool = False) -> Iterator[JsonValue]:
        """The values that are complete so far. If `final`, an incomplete one is a fault."""
        text, position = "".join(self._pieces), 0
        while (position := self._skip(text, position)) < len(text) and not self._skipping:
            if text[position] == ("]" if self._in_list else "["):
                self._in_list, position = not self._in_list, position + 1
                continue
            place = f"line {self._line}"
            # A JSONDecodeError takes time to count the lines before it, so try this line alone first.
            line_end = text.find("\n", position, position + 4096) + 1
            try:
                content, length = _decode(text, position, line_end)
            except (json.JSONDecodeError, RecursionError) as error:
                if not final and _is_cut_short(error):
                    break
                self._skipping, self._in_list, length = True, False, 1
                yield JsonValue(place, None, _cause(error, self._line))
            else:
                yield JsonValue(place, content)
            self._line += text.count("\n", position, position + length)
            position += length
        self._pieces = [text[position:]]
        self._too_few_characters = self._characters = len(text) - position
        if final and self._in_list:
            yield JsonValue(f"line {self._line}", None, "the JSON is cut short: its list is not closed")

    def _skip(self, text: str, position: int) -> int:
        if self._skipping:
            # Where the text so far ended in the middle of a line, its last character is kept to show that.
            record = _NEXT_RECORD.search(text, position or 1)
            self._skipping = record is None
            end = record.start() if record else max(position, len(text) - 1)
        else:
            end = gap.end() if (gap := _BETWEEN_VALUES.match(text, position)) else position
        self._line += text.count("\n", position, end)
        return end


def flattened(members: JsonMembers, prefix: str = "", depth: int = 1) -> Iterator[tuple[str, Any]]:
    """The pairs of an object, with `{"load": {"2": ...}}` as `load.2`."""
    if depth > limits.NESTING:
        raise InputError(_TOO_DEEP)
    for name, value in members:
        if type(value) is JsonMembers:
            yield from flattened(value, f"{prefix}{name}.", depth + 1)
        else:
            yield prefix + name, value


def _decode(text: str, start: int, line_end: int) -> tuple[Any, int]:
    """The value at `start`, and its length.

    It is parsed from a slice that grows until the value fits, so the work is in proportion to the value and
    an error's position counts from `start`.
    """
    size = line_end - start if line_end else 4096
    while True:
        try:
            return _DECODER.raw_decode(text[start : start + size])
        except json.JSONDecodeError as error:
            if start + size >= len(text) or not _is_cut_short(error):
                raise
        size = 4 * size + 256


def _is_cut_short(error: Exception) -> bool:
    if not isinstance(error, json.JSONDecodeError):
        return False
    return error.msg.startswith("Unterminated string") or bool(_UNFINISHED.fullmatch(error.doc, error.pos))


def _cause(error: Exception, first_line: int) -> str:
    if not isinstance(error, json.JSONDecodeError):
        return _TOO_DEEP
    if error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated string"):
        return "the JSON is cut short"
    cause = error.msg.removesuffix(" at")
    return f"not valid JSON: {cause[0].lower()}{cause[1:]} at line {first_line + error.lineno - 1}, column {error.colno}"
