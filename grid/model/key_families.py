"""The table of key families, such as `load.*.p` or `branch.*.status`.

A new key is one row here. Feeds, what-ifs, completion, uncertainties and "what changed" all read this table. A
continuous key also needs its derivative, in `powerflow/sensitivity.py`.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from .controls import SHIFTER, SHUNT, TAP
from .network import ISOLATED, OWN_BUS, PQ, Network

Family = tuple[str, str]  # the kind of element, and its quantity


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
    # From the network with the new values and the rows that were set, to one in which all that follows has.
    side_effects: Callable[[Network, list[int]], Network] | None = None
    read: Callable[[Network], Floats] | None = (
        None  # the values in force, where the column leaves some unsaid
    )

    @property
    def is_status(self) -> bool:
        return self.rule is _ON_OR_OFF

    @property
    def is_continuous(self) -> bool:
        """Whether it is a column that has a derivative."""
        return bool(self.table) and not self.is_status


def _share_set_points(network: Network, rows: list[int]) -> Network:
    """A bus has one voltage, so the units that regulate it and were not set follow a running one that was."""
    gens = network.gens
    regulated = np.where(gens.remote_bus == OWN_BUS, gens.bus, gens.remote_bus)
    by_bus = {regulated[row]: gens.v_set[row] for row in rows if gens.on[row] and gens.regulates[row]}
    following = np.isin(regulated, list(by_bus))
    following[rows] = False
    v_set = gens.v_set.copy()
    v_set[following] = [by_bus[bus] for bus in regulated[following]]
    return replace(network, gens=replace(gens, v_set=v_set))


def _rate_emergencies_alike(network: Network, rows: list[int]) -> Network:
    branches = network.branches
    network = _with_values(network, "branches", "emergency_weights", rows, branches.rating_weights[rows])
    return _with_values(network, "branches", "emergency_mva", rows, branches.rating_mva[rows])


def _emergency_ratings(network: Network) -> Floats:
    return network.branches.emergency_rating()


def _start_with_output(network: Network, rows: list[int]) -> Network:
    gens = network.gens
    following = np.compress(gens.runs_with_output[rows], rows)
    return (
        _with_values(network, "gens", "on", following, gens.p_mw[following] != 0)
        if len(following)
        else network
    )


def _switch_whole(network: Network, rows: list[int]) -> Network:
    """Both ends follow, and so do a line's other sections. Where sections are set both ways, the line is open."""
    branches, names = network.branches, network.names.branch
    if names.groups:
        opened = [each for row in rows if not branches.on[row] for each in names.switching_with(row)]
        rows = [each for row in rows for each in names.switching_with(row)]
        network = _with_values(network, "branches", "on", rows, ~np.isin(rows, opened))
        network = _with_inner_buses_in_service(network, rows)
    return _with_values(network, "branches", "open_end", rows, 0)


def _with_inner_buses_in_service(network: Network, rows: list[int]) -> Network:
    """A case may mark the dummy buses of an open line, or the star point of an open transformer, as isolated."""
    branches, names = network.branches, network.names.branch
    inner: list[int] = []
    for group in {names.tripping_with(row) for row in rows if branches.group[row] and branches.on[row]}:
        ends = Counter([*branches.from_bus[list(group)], *branches.to_bus[list(group)]])
        inner += (bus for bus, uses in ends.items() if uses > 1 and network.buses.kind[bus] == ISOLATED)
    return _with_values(network, "buses", "kind", inner, PQ) if inner else network


def _end_ac_emulation(network: Network, rows: list[int]) -> Network:
    return _with_values(network, "dclines", "droop_mw_per_degree", rows, 0)


def _hold_devices(kind: int, network: Network, rows: list[int]) -> Network:
    """A device that has been set stays as set."""
    controls = network.controls
    held = np.flatnonzero((controls.kind == kind) & np.isin(controls.element, rows)) if len(controls) else []
    return _with_values(network, "controls", "automatic", held, False) if len(held) else network


def _with_values(network: Network, table_name: str, column_name: str, rows: Any, values: Any) -> Network:
    table = getattr(network, table_name)
    column = getattr(table, column_name).copy()
    column[rows] = values
    return replace(network, **{table_name: replace(table, **{column_name: column})})


# In the order in which the keys of one layer apply.
FAMILIES: dict[Family, KeyFamily] = {
    ("system", "scale"): KeyFamily(rule=_NOT_NEGATIVE),
    ("system", "load"): KeyFamily("MW"),
    ("area", "load"): KeyFamily("MW"),
    ("load", "p"): KeyFamily("MW", "buses", "load_mw"),
    ("load", "q"): KeyFamily("Mvar", "buses", "load_mvar"),
    ("gen", "p"): KeyFamily("MW", "gens", "p_mw", side_effects=_start_with_output),
    ("gen", "v"): KeyFamily("pu", "gens", "v_set", _VOLTAGE, _share_set_points),
    ("gen", "status"): KeyFamily("", "gens", "on", _ON_OR_OFF),
    ("gen", "pmax"): KeyFamily("MW", "gens", "p_max_mw"),
    ("branch", "status"): KeyFamily("", "branches", "on", _ON_OR_OFF, _switch_whole),
    ("branch", "rating"): KeyFamily("MVA", "branches", "rating_mva", _NOT_NEGATIVE, _rate_emergencies_alike),
    ("branch", "emergency_rating"): KeyFamily(
        "MVA", "branches", "emergency_mva", _NOT_NEGATIVE, read=_emergency_ratings
    ),
    ("branch", "x"): KeyFamily("pu", "branches", "x", _NOT_ZERO),
    ("branch", "tap"): KeyFamily("", "branches", "tap", _POSITIVE, partial(_hold_devices, TAP)),
    ("branch", "shift"): KeyFamily(
        "degrees", "branches", "shift_degrees", side_effects=partial(_hold_devices, SHIFTER)
    ),
    ("shunt", "q"): KeyFamily("Mvar", "buses", "shunt_mvar", side_effects=partial(_hold_devices, SHUNT)),
    ("dcline", "p"): KeyFamily("MW", "dclines", "p_mw", side_effects=_end_ac_emulation),
    ("param", ""): KeyFamily(),
}
COLUMN_FAMILIES = tuple(family for family, meaning in FAMILIES.items() if meaning.table)
CONTINUOUS = tuple(family for family, meaning in FAMILIES.items() if meaning.is_continuous)
LOAD_P, LOAD_Q, GEN_P, GEN_P_MAX = ("load", "p"), ("load", "q"), ("gen", "p"), ("gen", "pmax")
RATING, EMERGENCY_RATING = ("branch", "rating"), ("branch", "emergency_rating")
