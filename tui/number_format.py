"""Numbers as the screens print them: with their units, and never a number where there is none."""

import math

NOT_AVAILABLE = "n/a"


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def fixed(value: float | None, decimals: int = 1, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return NOT_AVAILABLE
    return f"{value:z.{decimals}f} {unit}".rstrip()


def mw(value: float | None) -> str:
    return fixed(value, 1 if value and abs(value) < 100 else 0, "MW")


def pu(value: float | None) -> str:
    return fixed(value, 3, "pu")


def percent(fraction: float | None) -> str:
    if fraction is None:
        return NOT_AVAILABLE
    return fixed(100 * fraction, 1 if 0 < abs(fraction) < 0.2 or 0.99 < fraction < 1.01 else 0, "%")


def significant(value: float | None, unit: str = "") -> str:
    """Three significant digits, for values that span many orders of magnitude."""
    if value is None or not math.isfinite(value):
        return NOT_AVAILABLE
    size = abs(value)
    digits = f"{value:.0f}" if 100 <= size < 1e7 else f"{value:.1e}" if 0 < size < 1e-3 else f"{value:z.3g}"
    return f"{digits.replace('e-0', 'e-').replace('e+0', 'e')} {unit}".rstrip()


def probability(value: float | None) -> str:
    if value is not None and value < 1e-12:
        return "< 1e-12"
    return significant(100 * value, "%") if value is not None and value >= 1e-4 else significant(value)


def duration(seconds: float) -> str:
    for size, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if abs(seconds) >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{round(seconds)} s"


def plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun


def assumed_mark(assumed: object) -> str:
    """What goes before a figure that rests on assumed data."""
    return "~" if assumed else ""
