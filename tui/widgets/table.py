"""A table of live rows that sort and filter, and a cursor that stays with its row."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len
from rich.text import Text
from textual.binding import Binding
from textual.message import Message

from ...decode.display import printable
from ..number_format import NOT_AVAILABLE
from ..tones import Tone
from .lines import Line
from .panel import Panel

_MARK_WIDTH = 3
_LONG_TEXT, _LONG_LABEL = 20, 34  # they are cut down to this before another column is dropped for them


@dataclass(frozen=True)
class Column:
    """`value` is an attribute of the record or a function of (key, record); None is the key itself.

    A column with a `show` function holds numbers and is set to the right; others hold text and grow to fit it.
    Where room is short, the columns with the highest `drop_order` go first; one with 0 always stays.
    A column of labels is cut in the middle, since both ends of a label tell it from its neighbours.
    """

    title: str
    value: str | Callable[[str, Any], Any] | None = None
    show: Callable[[Any], Line] | None = None
    width: int = 8
    drop_order: int = 0
    holds_labels: bool = False

    def of(self, key: str, record: Any) -> Any:
        if self.value is None:
            return key
        return getattr(record, self.value) if isinstance(self.value, str) else self.value(key, record)


def label_column(title: str, label_of: Callable[[str], str], width: int = 8) -> Column:
    """Shows each row's key as its label."""
    return Column(title, lambda key, _: label_of(key), width=width, holds_labels=True)


class Table(Panel, can_focus=True):
    BINDINGS = [
        Binding("up", "move(-1)"),
        Binding("down", "move(1)"),
        Binding("pageup", "page(-1)"),
        Binding("pagedown", "page(1)"),
        Binding("home", "page(-1000000)"),
        Binding("end", "page(1000000)"),
        Binding("s", "sort"),
        Binding("S", "reverse"),
    ]

    @dataclass
    class Moved(Message):
        """The user brought the cursor to another row."""

        table: "Table"

        @property
        def control(self) -> "Table":
            return self.table

    def __init__(
        self,
        title: str,
        columns: Sequence[Column],
        *,
        sort: int | None = None,
        descending: bool = True,
        tone: Callable[[str, Any], Tone] = lambda key, record: Tone.PLAIN,
        trip: Callable[[str, Any], Sequence[str]] | None = None,
        empty: str = "nothing to list",
        id: str | None = None,
        classes: str | None = None,
    ) -> None:
        """`sort` is a column's index, or None for the order given. `trip` gives the changes that take a row out."""
        super().__init__(title, id=id, classes=classes)
        self.columns, self.empty, self.trip = columns, empty, trip
        self._sort, self._descending, self._tone = sort, descending, tone
        self._records: Mapping[str, Any] = {}
        self._keys: list[str] = []
        self._chosen: str | None = None  # until the user moves, the cursor stays on the top row
        self._index = self._top = 0
        self._widths: dict[Column, int] = {}
        self.filter_text = ""

    @property
    def key(self) -> str | None:
        """The row under the cursor."""
        return self._keys[self._index] if self._keys else None

    @property
    def record(self) -> Any:
        return self._records[self._keys[self._index]] if self._keys else None

    def show(self, records: Mapping[str, Any], title: str | None = None) -> None:
        self._records, self.title = records, title or self.title
        self._arrange()

    def find(self, text: str) -> None:
        """Keep the rows whose text holds this, or the key behind a label."""
        self.filter_text = text.strip().casefold()
        self._arrange()
        self.post_message(self.Moved(self))

    def action_move(self, rows: int) -> None:
        self._index = max(0, min(self._index + rows, len(self._keys) - 1))
        self._chosen = self.key
        self.redraw()
        self.post_message(self.Moved(self))

    def action_page(self, pages: int) -> None:
        self.action_move(pages * max(1, self.size.height - 2))

    def action_sort(self) -> None:
        shown = [self.columns.index(column) for column in self._fitting(self.size.width)]
        self._sort = next((index for index in shown if self._sort is None or index > self._sort), shown[0])
        self._descending = self.columns[self._sort].show is None
        self.action_reverse()

    def action_reverse(self) -> None:
        self._descending = not self._descending
        self._arrange()
        self.post_message(self.Moved(self))

    def status(self) -> Line:
        found = Tone.SELECTED(f"/{self.filter_text}") + " " if self.filter_text else ""
        scrolls = len(self._keys) > self.size.height - 2 or self.filter_text
        place = Tone.QUIET(f"{min(self._index + 1, len(self._keys))}/{len(self._keys)}" if scrolls else "")
        return Text.assemble(self.note, " " if self.note and place else "", found, place)

    def body(self, width: int, height: int) -> Sequence[Line]:
        if not self._keys:
            return [
                Tone.QUIET(
                    f"   no row holds '{self.filter_text}'" if self.filter_text else f"   {self.empty}"
                )
            ]
        rows = max(1, height - 1)
        self._top = max(0, self._index - rows + 1, min(self._top, self._index, len(self._keys) - rows))
        keys = self._keys[self._top : self._top + rows]
        cells = {column: [self._cell(column, key) for key in keys] for column in self.columns}
        for column, texts in cells.items():  # columns only ever widen, so they do not jump about
            needed = (column.width, cell_len(column.title) + 1, *(text.cell_len for text in texts))
            self._widths[column] = max(self._widths.get(column, 0), *needed)
        widths = self._fitting(width)
        lines = [self._header(widths)]
        for offset, key in enumerate(keys):
            tone, here = self._tone(key, self._records[key]), key == self.key
            row = Text(" ").join(
                _aligned(cells[column][offset], column, size) for column, size in widths.items()
            )
            if here:
                row.stylize((Tone.SELECTED if self.has_focus else Tone.STRONG).style)
            elif tone is Tone.QUIET:
                row.stylize(tone.style)
            lines.append(
                Text.assemble(" " * (2 - len(tone.mark)), tone(tone.mark), ">" if here else " ", row)
            )
        return lines

    def _arrange(self) -> None:
        records, keys = self._records, list(self._records)
        if self.filter_text:
            texts = [column for column in self.columns if column.show is None]
            labelled = any(column.holds_labels for column in texts)
            keys = [
                key
                for key in keys
                if (labelled and self.filter_text in key.casefold())
                or any(
                    self.filter_text in str(column.of(key, records[key]) or "").casefold() for column in texts
                )
            ]
        if self._sort is not None:
            column = self.columns[self._sort]
            values = [column.of(key, records[key]) for key in keys]
            keys = [keys[row] for row in _order(values, self._descending)]
        screen_row = self._index - self._top
        self._keys = keys
        try:
            self._index = keys.index(self._chosen) if self._chosen is not None else 0
        except ValueError:
            self._index = max(0, min(self._index, len(keys) - 1))
        self._top = self._index - screen_row
        self.redraw()

    def _cell(self, column: Column, key: str) -> Text:
        value = column.of(key, self._records[key])
        if column.show:
            value = NOT_AVAILABLE if value is None else column.show(value)
        return value.copy() if isinstance(value, Text) else Text(printable(str(value or "")))

    def _fitting(self, width: int) -> dict[Column, int]:
        widths = {column: self._widths.get(column, column.width) for column in self.columns}

        def excess(cut: bool = False) -> int:
            sizes = (
                min(size, _LONG_LABEL if column.holds_labels else _LONG_TEXT) if cut else size
                for column, size in widths.items()
            )
            return _MARK_WIDTH + sum(sizes) + len(widths) - 1 - width

        while (
            excess(cut=True) > 0
            and (dropped := max(reversed(widths), key=lambda column: column.drop_order)).drop_order
        ):
            del widths[dropped]
        while excess() > 0 and (texts := [each for each in widths if not each.show and widths[each] > 6]):
            widths[max(texts, key=widths.__getitem__)] -= 1
        return widths

    def _header(self, widths: Mapping[Column, int]) -> Text:
        def title(column: Column) -> Text:
            sorting = self._sort is not None and self.columns[self._sort] is column
            return Text(column.title + (("▼" if self._descending else "▲") if sorting else ""))

        titles = Text(" ").join(_aligned(title(column), column, size) for column, size in widths.items())
        return Tone.QUIET(" " * _MARK_WIDTH + titles.plain)


def _aligned(text: Text, column: Column, width: int) -> Text:
    if column.holds_labels and text.cell_len > width:
        tail = width // 2
        text = Text.assemble(text[: width - tail - 1], "…", text[len(text) - tail :])
    text.truncate(width, overflow="ellipsis")
    padding = " " * (width - text.cell_len)
    return Text.assemble(padding, text) if column.show else Text.assemble(text, padding)


def _order(values: list[Any], descending: bool) -> list[int]:
    """A figure that could not be had sorts as the worst, at the top. Ties keep their order."""
    if not set(map(type, values)) <= {float, int, type(None)}:  # long columns of numbers skip this
        values = list(map(_sortable, values))
    missing = [row for row, value in enumerate(values) if value is None or value != value]
    known = sorted(set(range(len(values))).difference(missing)) if missing else range(len(values))
    return missing + sorted(known, key=values.__getitem__, reverse=descending)


def _sortable(value: Any) -> Any:
    """Text sorts with its leading number as a number, so that bus 9 comes before bus 10."""
    if isinstance(value, str | Text):
        text = str(value).casefold()
        return len(text) - len(text.lstrip("0123456789")), text
    return value
