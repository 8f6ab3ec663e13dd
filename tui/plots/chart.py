"""A chart: axes and layers, which can be drawn at any size. Later layers cover earlier ones."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from rich.text import Text

from ...grid.arrays import Floats
from ..number_format import significant
from ..tones import Tone
from .axis import Axis
from .canvas import Canvas, cells

_SHADES = {1: ":", 2: ".#", 3: ".+#", 4: ".:+#", 5: ".:+%#"}


class Chart:
    """A `mark` is one character, so that layers differ without colour; None draws a fine line."""

    def __init__(self, x: Axis, y: Axis, readout: Callable[[float, float], str] | None = None) -> None:
        """`readout` describes what lies under the cursor."""
        self.x, self.y, self.readout = x, y, readout
        self._layers: list[Callable[[Canvas], None]] = []
        self._legend: dict[str, Text] = {}

    def line(
        self, x: ArrayLike, y: ArrayLike, mark: str | None = None, label: str = "", tone: Tone = Tone.PLAIN
    ) -> None:
        self._add(lambda canvas: canvas.trace(*self._shares(x, y), mark, tone), mark or "⠒", label, tone)

    def points(self, x: ArrayLike, y: ArrayLike, mark: str, label: str = "", tone: Tone = Tone.PLAIN) -> None:
        self._add(lambda canvas: canvas.stamp(*self._shares(x, y), mark, tone), mark, label, tone)

    def here(
        self, x: float, y: float, mark: str = "X", label: str = "now", tone: Tone = Tone.SELECTED
    ) -> None:
        """A point that must be seen: outside the range it stays at the edge, and the legend says so."""
        shares = self._shares(x, y)
        across, up = np.clip(shares, 0, 1)
        label += "" if np.allclose(shares, (across, up)) else " (off the plot)"
        self._add(lambda canvas: canvas.stamp(across, up, mark, tone), mark, label, tone)

    def vertical(self, x: float, label: str = "", tone: Tone = Tone.PLAIN, mark: str = "|") -> None:
        self.line([x, x], [self.y.low, self.y.high], mark, label, tone)

    def horizontal(self, y: float, label: str = "", tone: Tone = Tone.PLAIN, mark: str = "-") -> None:
        self.line([self.x.low, self.x.high], [y, y], mark, label, tone)

    def shade(
        self,
        inside: Callable[[Floats, Floats], np.ndarray],
        mark: str,
        label: str = "",
        tone: Tone = Tone.QUIET,
    ) -> None:
        """Fill the cells for which `inside(x, y)` holds; both come as (rows, columns) arrays."""

        def draw(canvas: Canvas) -> None:
            across, up = canvas.centres
            x, y = np.meshgrid(self.x.value(across), self.y.value(up))
            canvas.fill(inside(x, y), mark, tone)

        self._add(draw, mark, label, tone)

    def bands(
        self,
        xs: ArrayLike,
        ys: ArrayLike,
        values: ArrayLike,
        levels: Sequence[float],
        show: Callable[[float], str] = significant,
        unknown: str = "no solution",
    ) -> None:
        """Shade where `values` (len(ys), len(xs)) is above each of up to five rising levels."""
        for level, mark in zip(levels, _SHADES[len(levels)], strict=True):
            self.shade(
                lambda x, y, level=level: sample(xs, ys, values, x, y) > level, mark, f"> {show(level)}"
            )
        if np.isnan(values).any():
            self.shade(lambda x, y: np.isnan(sample(xs, ys, values, x, y)), "?", unknown)

    def contour(
        self,
        xs: ArrayLike,
        ys: ArrayLike,
        values: ArrayLike,
        level: float,
        mark: str | None = None,
        label: str = "",
        tone: Tone = Tone.STRONG,
    ) -> None:
        """The line along which `values` equals `level`."""
        from contourpy import contour_generator  # kept off the first frame

        generator = contour_generator(xs, ys, np.ma.masked_invalid(values), line_type="ChunkCombinedNan")
        points = generator.lines(level)[0][0]
        if points is not None:
            self.line(*np.transpose(points), mark=mark, label=label, tone=tone)

    def draw(self, width: int, height: int, cursor: tuple[float, float] | None = None) -> list[Text]:
        """`cursor` is in shares of the plot's width and height."""
        legend = self._legend_lines(width)[: max(1, height // 4)]
        rows = height - 2 - len(legend)
        y_ticks = self.y.ticks(rows // 2)
        gutter = max((len(text) for _, text in y_ticks), default=0)
        if rows < 2 or width < gutter + 8:
            return [Tone.QUIET("no room for the plot")]
        canvas = Canvas(width - gutter - 1, rows)
        for layer in self._layers:
            layer(canvas)
        heading = Tone.QUIET(f"↑ {self.y.label}   → {self.x.label}")
        if cursor and self.readout:
            canvas.stamp(np.array(cursor[:1]), np.array(cursor[1:]), "@", Tone.SELECTED)
            heading = Tone.STRONG(
                "@ " + self.readout(float(self.x.value(cursor[0])), float(self.y.value(cursor[1])))
            )
        labels = {int(cells(self.y.share([value]), rows)[0]): text for value, text in y_ticks}
        body = [
            Tone.QUIET(f"{labels.get(row, ''):>{gutter}}{'┤' if row in labels else '│'}") + canvas.row(row)
            for row in reversed(range(rows))
        ]
        return [heading, *body, self._x_axis(gutter, canvas.width), *legend]

    def _add(self, layer: Callable[[Canvas], None], mark: str, label: str, tone: Tone) -> None:
        self._layers.append(layer)
        if label:
            self._legend[label] = tone(mark) + Tone.QUIET(f" {label}")

    def _shares(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        return np.ravel(self.x.share(x)), np.ravel(self.y.share(y))

    def _x_axis(self, gutter: int, width: int) -> Text:
        """The ticks' numbers stand in the axis line itself, which saves a row."""
        line, free = ["─"] * width, 0
        for value, text in self.x.ticks(width // 10):
            column = int(cells(self.x.share([value]), width)[0])
            start = column if column + len(text) < width else column - len(text)
            if start >= free:
                line[start : start + len(text) + 1] = f"┴{text}" if start == column else f"{text}┴"
                free = start + len(text) + 1
        return Tone.QUIET(" " * gutter + "└" + "".join(line))

    def _legend_lines(self, width: int) -> list[Text]:
        lines: list[Text] = []
        for entry in reversed(self._legend.values()):  # the top layers matter most
            if lines and lines[-1].cell_len + 2 + entry.cell_len <= width:
                lines[-1] = lines[-1] + "  " + entry
            else:
                lines.append(entry)
        return lines


def sample(xs: ArrayLike, ys: ArrayLike, values: ArrayLike, x: ArrayLike, y: ArrayLike) -> Floats:
    """Bilinear values of a (len(ys), len(xs)) grid; beside a gap in it, the nearest."""
    grid = np.asarray(values, float)
    across = np.interp(np.asarray(x, float), np.asarray(xs, float), np.arange(grid.shape[1]))
    up = np.interp(np.asarray(y, float), np.asarray(ys, float), np.arange(grid.shape[0]))
    left, low = np.floor(across).astype(int), np.floor(up).astype(int)
    right, high = np.ceil(across).astype(int), np.ceil(up).astype(int)
    below, above = (
        grid[row, left] + (across - left) * (grid[row, right] - grid[row, left]) for row in (low, high)
    )
    smooth = below + (up - low) * (above - below)
    return np.where(np.isnan(smooth), grid[np.rint(up).astype(int), np.rint(across).astype(int)], smooth)
