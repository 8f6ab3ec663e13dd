"""The metrics: an operating point in, a frozen result out, no I/O.

`assess_powerflow`, `assess_contingencies`, `assess_trm`, `assess_olb`, `assess_cts`, `assess_stability` and
`assess_adequacy` each take what `gridtop.operating_point` returns. They load on first use, since numba is slow
to import and the dashboard needs only the result types.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

NAMES = ("powerflow", "contingencies", "trm", "olb", "cts", "stability", "adequacy")


def __getattr__(name: str) -> Callable[..., Any]:
    metric = name.removeprefix("assess_")
    if metric == name or metric not in NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{metric}.assess"), name)
