"""JSON values to readings. An object is read as a table of one row, so both have the same rules."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...decode import limits
from ...decode.cells import Ambiguous, Cell
from ...decode.json_values import JsonMembers, JsonSplitter, JsonValue, flattened
from ...decode.numbers import NumberParser
from ...errors import InputError
from ..feed import Problem
from .context import FeedContext
from .key_resolver import KeyResolver
from .layouts import LongLayout, NotAHeader, WideLayout, layout_of, why_no_key
from .lookahead import Lookahead
from .reading import FeedReading, ReadEvents

_LITERALS = {None: "", True: "true", False: "false"}
_MOST_AROUND_A_LIST = 32  # each item gets a copy of them


class _JsonRecord(NamedTuple):
    place: str
    names: tuple[str, ...]
    cells: list[Cell]


class JsonParser:
    """Parses JSON or JSON Lines as the text arrives."""

    def __init__(self, context: FeedContext) -> None:
        self._context = context
        self._numbers = NumberParser(context.settings.decimal)
        self.lookahead = Lookahead(self._parse, self._learn)
        self.splitter = JsonSplitter()

    def add(self, text: str) -> ReadEvents:
        for value in self.splitter.add(text):
            yield from self._add_value(value)

    def flush(self, final: bool = False) -> ReadEvents:
        for value in self.splitter.flush(final):
            yield from self._add_value(value)
        yield from self.lookahead.flush()

    def end(self) -> ReadEvents:
        return self.flush(final=True)

    def why_stalled(self) -> str:
        """Why the objects so far give no readings; empty if nothing holds them up."""
        return self.lookahead.ambiguity

    def _add_value(self, value: JsonValue) -> Iterator[FeedReading | Problem]:
        try:
            if value.fault:
                raise InputError(value.fault)
            records = list(_records(value.place, value.content, [], 1, self._context.key_resolver))
        except InputError as error:
            yield Problem(f"{value.place}: {error}")
            return
        for record in records:
            yield from self.lookahead.add(record, len(record.cells) + 8)

    def _learn(self, record: _JsonRecord) -> bool:
        try:
            layout = _layout(record.names, self._context)
        except InputError:
            return False
        dates = self._context.times.learn([layout.time.cell(record.cells)])
        return self._numbers.learn(layout.value_cells(record.cells)) or dates

    def _parse(self, record: _JsonRecord) -> FeedReading | Problem:
        try:
            return _layout(record.names, self._context).parse(record.cells, self._numbers)
        except Ambiguous as error:
            raise Ambiguous(f"{record.place}: {error}") from None
        except InputError as error:
            cause = str(error).removeprefix("the header: ").replace("column", "member")
            if isinstance(error, NotAHeader) and cause.startswith("no member"):
                cause += why_no_key(record.names, self._context)
            return Problem(f"{record.place}: {cause}")


@lru_cache(maxsize=16)
def _layout(names: tuple[str, ...], context: FeedContext) -> WideLayout | LongLayout:
    return layout_of(names, context)


def _records(
    place: str, content: Any, outer: list[tuple[str, Any]], depth: int, key_resolver: KeyResolver
) -> Iterator[_JsonRecord]:
    """The object as one record if it sets keys, and otherwise a record for each object in its lists.

    A listed object inherits the members beside its list, such as the time. `outer` holds those.
    """
    if type(content) is not JsonMembers:
        raise InputError('a snapshot is an object, such as {"time": "2020-07-05T00:00Z", "load.2.p": 300}')
    if depth > limits.NESTING:
        raise InputError(f"nested deeper than the limit of {limits.NESTING}")
    pairs, lists = [], {}
    for name, value in flattened(content, depth=depth):
        if type(value) is list and value and type(value[0]) is JsonMembers:
            lists.setdefault(name, []).extend(value)
        else:
            pairs.append((name[7:] if name[:7].casefold() == "values." else name, value))
    if lists and any(key_resolver.keys_for(name) for name, _ in pairs):
        pairs, lists = pairs + list(lists.items()), {}
    if outer:
        own = {name for name, _ in pairs}
        pairs += [pair for pair in outer if pair[0] not in own]
    if len(pairs) > (_MOST_AROUND_A_LIST if lists else limits.COLUMNS):
        raise InputError(
            f"more than the limit of {_MOST_AROUND_A_LIST} members beside a list of snapshots"
            if lists
            else f"more than the limit of {limits.COLUMNS:,} members"
        )
    for items in lists.values():
        for number, item in enumerate(items, 1):
            yield from _records(f"{place}, item {number}", item, pairs, depth + 1, key_resolver)
    if not lists:
        yield _JsonRecord(place, tuple(name for name, _ in pairs), [_cell(value) for _, value in pairs])


def _cell(value: Any) -> Cell:
    return (
        value if isinstance(value, float | str) else "[...]" if isinstance(value, list) else _LITERALS[value]
    )
