"""top for a power grid.

The public Python surface is the names below and the `assess_*` functions of `gridtop.metrics`. They load on
first use, so that a dashboard starts without the solvers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from .cases.studies.load import load_study
    from .grid.powerflow.settings import NoSolution
    from .monitor.assess import assess, operating_point

__all__ = ["InputError", "NoSolution", "assess", "load_study", "operating_point"]
_HOMES = {
    "NoSolution": ".grid.powerflow.settings",
    "assess": ".monitor.assess",
    "load_study": ".cases.studies.load",
    "operating_point": ".monitor.assess",
}


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return import_module(".metrics", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
