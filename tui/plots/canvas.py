"""A grid of character cells to draw on, addressed by shares of its width and height."""

from itertools import groupby

import numpy as np
from rich.text import Text

from ...grid.arrays import Floats, Ints
from ..tones import Tone

_BRAILLE = 0x2800
_DOTS = np.array([[0x40, 0x80], [0x04, 0x20], [0x02, 0x10], [0x01, 0x08]])  # by dot row from the bottom
_TONES = list(Tone)


class Canvas:
    """Row 0 is the bottom. What lies outside 0..1, or is not a number, is not drawn."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        self._codes = np.full((height, width), ord(" "))
        self._tones = np.zeros((height, width), int)

    @property
    def centres(self) -> tuple[Floats, Floats]:
        return (np.arange(self.width) + 0.5) / self.width, (np.arange(self.height) + 0.5) / self.height

    def fill(self, where: np.ndarray, mark: str, tone: Tone) -> None:
        self._codes[where], self._tones[where] = ord(mark), _TONES.index(tone)

    def stamp(self, x: Floats, y: Floats, mark: str | None, tone: Tone) -> None:
        """Put a mark in the cell of each point, or with no mark a braille dot."""
        inside = (np.abs(x - 0.5) <= 0.5 + 1e-9) & (np.abs(y - 0.5) <= 0.5 + 1e-9)
        columns, rows = cells(x[inside], 2 * self.width), cells(y[inside], 4 * self.height)
        where = rows // 4, columns // 2
        self._tones[where] = _TONES.index(tone)
        if mark:
            self._codes[where] = ord(mark)
            return
        present = self._codes[where]
        self._codes[where] = np.where(present >> 8 == _BRAILLE >> 8, present, _BRAILLE)
        np.bitwise_or.at(self._codes, where, _DOTS[rows % 4, columns % 2])

    def trace(self, x: Floats, y: Floats, mark: str | None, tone: Tone) -> None:
        """Join points with straight lines, leaving a gap at any that is not a number."""
        self.stamp(x, y, mark, tone)
        with np.errstate(all="ignore"):
            start, step = np.array([x[:-1], y[:-1]]), np.array([np.diff(x), np.diff(y)])
            # Where each piece enters and leaves the canvas.
            edges = np.array([-start / step, (1 - start) / step])
            enter = np.fmax.reduce(edges.min(axis=0), axis=0, initial=0)
            leave = np.fmin.reduce(edges.max(axis=0), axis=0, initial=1)
            seen = np.isfinite(step).all(axis=0) & (enter < leave)
            start, step = (start + enter * step)[:, seen], ((leave - enter) * step)[:, seen]
        fineness = [[self.width], [self.height]] if mark else [[2 * self.width], [4 * self.height]]
        counts = np.ceil(np.abs(step * fineness).max(axis=0, initial=0)).astype(int) + 1
        piece = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / np.maximum(counts - 1, 1)[
            piece
        ]
        points = start[:, piece] + along * step[:, piece]
        self.stamp(points[0], points[1], mark, tone)

    def row(self, index: int) -> Text:
        runs = groupby(
            zip(self._tones[index].tolist(), map(chr, self._codes[index].tolist()), strict=True),
            lambda cell: cell[0],
        )
        return Text.assemble(*(("".join(mark for _, mark in run), _TONES[tone].style) for tone, run in runs))


def cells(shares: Floats, count: int) -> Ints:
    return np.clip((shares * count).astype(int), 0, count - 1)
