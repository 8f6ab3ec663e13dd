"""JSON values to readings. An object is read as a table of one row, so both have the same rules."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...decode import limits
from ...decode.cells import Ambiguous, Cell
from ...decode.json_values import JsonMembers, Value, flattened
from ...decode.numbers import Numbers
from ...errors import InputError
from ..feed import Problem
from .context import Context
from .layouts import Long, NotAHeader, Wide, layout_of, why_no_key
from .lookahead import Lookahead
from .reading import Reading
from .vocabulary import Vocabulary

_WORDS = {None: "", True: "true", False: "false"}
_MOST_AROUND_A_LIST = 32  # each item gets a copy of them


class _Record(NamedTuple):
    place: str
    names: tuple[str, ...]
    cells: list[Cell]


class JsonForm:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._numbers = Numbers(context.settings.decimal)
        self.lookahead = Lookahead(self._interpret, self._learn)

    def take(self, value: Value) -> Iterator[Reading | Problem]:
        try:
            if value.fault:
                raise InputError(value.fault)
            records = list(_records(value.place, value.content, [], 1, self._context.vocabulary))
        except InputError as error:
            yield Problem(f"{value.place}: {error}")
            return
        for record in records:
            yield from self.lookahead.take(record, len(record.cells) + 8)

    def _learn(self, record: _Record) -> bool:
        try:
            layout = _layout(record.names, self._context)
        except InputError:
            return False
        dates = self._context.times.learn([layout.time.cell(record.cells)])
        return self._numbers.learn(layout.value_cells(record.cells)) or dates

    def _interpret(self, record: _Record) -> Reading | Problem:
        try:
            return _layout(record.names, self._context).read(record.cells, self._numbers)
        except Ambiguous as doubt:
            raise Ambiguous(f"{record.place}: {doubt}") from None
        except InputError as error:
            cause = str(error).removeprefix("the header: ").replace("column", "member")
            if isinstance(error, NotAHeader) and cause.startswith("no member"):
                cause += why_no_key(record.names, self._context)
            return Problem(f"{record.place}: {cause}")


@lru_cache(maxsize=16)
def _layout(names: tuple[str, ...], context: Context) -> Wide | Long:
    return layout_of(names, context)


def _records(
    place: str, content: Any, outer: list[tuple[str, Any]], depth: int, vocabulary: Vocabulary
) -> Iterator[_Record]:
    """The object if it has keys; otherwise those in its lists, which take the members around them as well."""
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
    if lists and any(vocabulary.targets(name) for name, _ in pairs):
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
            yield from _records(f"{place}, item {number}", item, pairs, depth + 1, vocabulary)
    if not lists:
        yield _Record(place, tuple(name for name, _ in pairs), [_cell(value) for _, value in pairs])


def _cell(value: Any) -> Cell:
    return value if isinstance(value, float | str) else "[...]" if isinstance(value, list) else _WORDS[value]
