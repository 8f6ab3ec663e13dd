"""Sparklines and bars, which are one line high."""

import math
from collections.abc import Sequence

_BLOCKS = "▁▂▃▄▅▆▇"  # short of a full block, so that the lines of a table stay apart


def sparkline(values: Sequence[float | None], least_span: float = 0.0) -> str:
    """One cell a value: blank for None, `?` for not a number. Moves smaller than `least_span` stay small."""
    known = [value for value in values if value is not None and math.isfinite(value)]
    low = min(known, default=0.0)
    span = max(max(known, default=0.0) - low, least_span) or 1.0
    return "".join(
        " " if value is None else _BLOCKS[round((value - low) / span * 6)] if math.isfinite(value) else "?"
        for value in values
    )


def bar(share: float, width: int = 10) -> str:
    filled = round(min(max(share, 0.0), 1.0) * width) if math.isfinite(share) else 0
    return "█" * filled + "·" * (width - filled)


def split_bar(parts: Sequence[tuple[float, str]], width: int) -> str:
    """A bar of this width shared among (size, mark) parts. A part above 0 gets at least one cell."""
    sizes = [max(size, 0.0) if math.isfinite(size) else 0.0 for size, _ in parts]
    if not sum(sizes):
        return "·" * width
    counts = [max(round(size / sum(sizes) * width), int(size > 0)) for size in sizes]
    counts[counts.index(max(counts))] += width - sum(counts)
    return "".join(mark * count for count, (_, mark) in zip(counts, parts, strict=True))
