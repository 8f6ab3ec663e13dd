"""The table of key families, such as `load.*.p` or `branch.*.status`.

A new key is one row here. Feeds, what-ifs, completion, uncertainties and "what changed" all read this table. A
continuous key also needs its derivative, in `powerflow/sensitivity.py`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .network import Branches, Gens

Family = tuple[str, str]  # the kind of element, and its quantity
Columns = dict[str, np.ndarray]


class ValueRule(NamedTuple):
    allows: Callable[[float], bool]
    wording: str


ANY_NUMBER = ValueRule(math.isfinite, "a finite number")
_ON_OR_OFF = ValueRule(lambda value: value in (0, 1), "0 or 1")
_NOT_NEGATIVE = ValueRule(lambda value: value >= 0, "0 or more")
_POSITIVE = ValueRule(lambda value: value > 0, "above 0")
_NOT_ZERO = ValueRule(lambda value: value != 0, "other than 0")
_VOLTAGE = ValueRule(lambda value: 0 < value < 2, "a voltage in pu, between 0 and 2")


class KeyFamily(NamedTuple):
    """What the keys of one family mean. One with no `table` scales many loads, or is a parameter."""

    unit: str = ""
    table: str = ""  # of `Network`
    column: str = ""
    rule: ValueRule = ANY_NUMBER
    # From the table with the new values and the rows that were set, to other columns that follow.
    side_effects: Callable[[Any, list[int]], Columns] | None = None

    @property
    def is_status(self) -> bool:
        return self.rule is _ON_OR_OFF

    @property
    def is_continuous(self) -> bool:
        """Whether it is a column that has a derivative."""
        return bool(self.table) and not self.is_status


def _share_set_points(gens: Gens, rows: list[int]) -> Columns:
    """A bus has one voltage, so the units there that were not set follow a running one that was."""
    by_bus = {gens.bus[row]: gens.v_set[row] for row in rows if gens.on[row]}
    following = np.isin(gens.bus, list(by_bus))
    following[rows] = False
    v_set = gens.v_set.copy()
    v_set[following] = [by_bus[bus] for bus in gens.bus[following]]
    return {"v_set": v_set}


def _rate_emergencies_alike(branches: Branches, rows: list[int]) -> Columns:
    emergency_mva = branches.emergency_mva.copy()
    emergency_mva[rows] = branches.rating_mva[rows]
    return {"emergency_mva": emergency_mva}


# In the order in which the keys of one layer apply.
FAMILIES: dict[Family, KeyFamily] = {
    ("system", "scale"): KeyFamily(rule=_NOT_NEGATIVE),
    ("system", "load"): KeyFamily("MW"),
    ("area", "load"): KeyFamily("MW"),
    ("load", "p"): KeyFamily("MW", "buses", "load_mw"),
    ("load", "q"): KeyFamily("Mvar", "buses", "load_mvar"),
    ("gen", "p"): KeyFamily("MW", "gens", "p_mw"),
    ("gen", "v"): KeyFamily("pu", "gens", "v_set", _VOLTAGE, _share_set_points),
    ("gen", "status"): KeyFamily("", "gens", "on", _ON_OR_OFF),
    ("gen", "pmax"): KeyFamily("MW", "gens", "p_max_mw"),
    ("branch", "status"): KeyFamily("", "branches", "on", _ON_OR_OFF),
    ("branch", "rating"): KeyFamily("MVA", "branches", "rating_mva", _NOT_NEGATIVE, _rate_emergencies_alike),
    ("branch", "x"): KeyFamily("pu", "branches", "x", _NOT_ZERO),
    ("branch", "tap"): KeyFamily("", "branches", "tap", _POSITIVE),
    ("shunt", "q"): KeyFamily("Mvar", "buses", "shunt_mvar"),
    ("dcline", "p"): KeyFamily("MW", "dclines", "p_mw"),
    ("param", ""): KeyFamily(),
}
COLUMN_FAMILIES = tuple(family for family, meaning in FAMILIES.items() if meaning.table)
CONTINUOUS = tuple(family for family, meaning in FAMILIES.items() if meaning.is_continuous)
LOAD_P, LOAD_Q, GEN_P, GEN_P_MAX = ("load", "p"), ("load", "q"), ("gen", "p"), ("gen", "pmax")
RATING = ("branch", "rating")
