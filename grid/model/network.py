"""The network model: MATPOWER's, as one frozen table of columns for each kind of element.

Elements refer to a bus by its row in `Buses`, never by its number. Nothing writes into these arrays: a
changed network is a new `Network` that shares the columns that did not change.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from .controls import Controls, ControlSteps
from .names import Names
from .outage_list import OutageList
from .ratings import BASES, MVA, at_both_ends
from .tables import empty_table, optional

PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4
OWN_BUS = -1  # as a `remote_bus`
FROM_END_OPEN, TO_END_OPEN = 1, 2
UNSTATED_PMAX_MW = 9999.0  # PSS/E's default, which cases converted from it keep


@dataclass(frozen=True, eq=False)
class Buses:
    number: Ints
    kind: Ints  # PQ, PV, REFERENCE or ISOLATED, as the case has it
    load_mw: Floats
    load_mvar: Floats
    shunt_mw: Floats  # consumed at 1 pu
    shunt_mvar: Floats  # injected at 1 pu
    vm: Floats  # the case's stored voltage, where the power flow starts
    va_degrees: Floats
    base_kv: Floats  # 0 where unknown
    vm_min: Floats
    vm_max: Floats
    area: tuple[str, ...]  # "" for a bus in no area
    name: tuple[str, ...]  # "" where the case has none
    # A ZIP load draws `load_mw` and `load_mvar` at the voltage `load_vm`. These shares of it go with the
    # voltage and with its square: the real part is the share of the MW, and the imaginary part of the Mvar.
    load_current_share: Complexes = optional(0)
    load_impedance_share: Complexes = optional(0)
    load_vm: Floats = optional(1.0)
    # After an outage: the limits, where 0 means that the normal one holds, and how far the voltage may move.
    emergency_vm_min: Floats = optional(0.0)
    emergency_vm_max: Floats = optional(0.0)
    most_drop_pu: Floats = optional(np.inf)
    most_rise_pu: Floats = optional(np.inf)
    monitored: Flags = optional(True)
    # For the subsystems of the user's lists; 0 where the case has none.
    zone: Ints = optional(0)
    owner: Ints = optional(0)

    def __len__(self) -> int:
        return len(self.number)

    def monitored_range(self, emergency: bool) -> tuple[Floats, Floats]:
        """The lowest and highest voltage that an outage or a margin is held to; 0 and infinity if not monitored."""
        low, high = self.vm_min, self.vm_max
        if emergency:
            low = np.where(self.emergency_vm_min > 0, self.emergency_vm_min, low)
            high = np.where(self.emergency_vm_max > 0, self.emergency_vm_max, high)
        return np.where(self.monitored, low, 0.0), np.where(self.monitored, high, np.inf)

    @cached_property
    def store_a_solution(self) -> bool:
        """A case that was never solved has one angle everywhere, or two with the reference's."""
        angles = self.va_degrees[self.kind != ISOLATED]
        return len(np.unique(angles)) > min(2, max(len(angles) - 1, 1))


@dataclass(frozen=True, eq=False)
class Branches:
    """Pi sections in per unit, behind an ideal transformer at the from end."""

    from_bus: Ints
    to_bus: Ints
    r: Floats
    x: Floats
    b: Floats  # total charging
    tap: Floats  # 1 for a line
    shift_degrees: Floats
    from_shunt: Complexes  # admittance on the bus side of each end, which trips with the branch
    to_shunt: Complexes
    rating_mva: Floats  # 0 is no limit
    emergency_mva: Floats  # 0 means that `rating_mva` holds after a contingency too
    on: Flags
    circuit: tuple[str, ...]  # "" where the file has no circuit ids
    name: tuple[str, ...]
    # FROM_END_OPEN or TO_END_OPEN for a branch that is not `on`, but is still charged from its other end.
    open_end: Ints = optional(0)
    # (branches, 2 ends, 3 bases) what the file means by each of the two ratings: see ratings.py.
    rating_weights: Floats = optional(at_both_ends(MVA))
    emergency_weights: Floats = optional(at_both_ends(MVA))
    # Branches with one `group` trip as one: see branch_groups.py.
    group: tuple[str, ...] = optional("")
    group_name: tuple[str, ...] = optional("")
    inseparable: Flags = optional(False)
    monitored: Flags = optional(True)

    def __len__(self) -> int:
        return len(self.from_bus)

    def emergency_rating(self) -> Floats:
        """The rating that holds after an outage; 0 is no limit."""
        return np.where(self.emergency_mva > 0, self.emergency_mva, self.rating_mva)

    def monitored_rating(self, emergency: bool) -> Floats:
        """The rating that an outage or a margin is held to; infinite with none, or if not monitored."""
        rating = self.emergency_rating() if emergency else self.rating_mva
        return np.where((rating > 0) & self.monitored, rating, np.inf)

    def weights(self, rating_basis: str, emergency: bool) -> Floats:
        """(branches, 2 ends, 3 bases) the case's own, unless the study holds every rating to one basis."""
        if rating_basis == "case":
            return self.emergency_weights if emergency else self.rating_weights
        return np.tile(at_both_ends(BASES.index(rating_basis)), (len(self), 1, 1))


@dataclass(frozen=True, eq=False)
class Gens:
    bus: Ints
    p_mw: Floats
    q_mvar: Floats  # counts only for a unit that does not regulate
    v_set: Floats  # of the bus that it regulates
    p_min_mw: Floats
    p_max_mw: Floats
    q_min_mvar: Floats
    q_max_mvar: Floats
    base_mva: Floats
    source_x: Floats  # a RAW's source reactance on `base_mva`, which a GENCLS record needs; else 0
    on: Flags
    cost: Floats  # (gens, columns) in the layout of MATPOWER's gencost; no columns without costs
    id: tuple[str, ...]  # "" where the file has no ids
    name: tuple[str, ...]
    # Stopped in its case only by a schedule of 0 MW, so it runs whenever a key gives it an output.
    runs_with_output: Flags = optional(False)
    shares_imbalance: Flags = optional(True)  # whether it takes part in a distributed slack
    intermittent: Flags = optional(False)  # wind or sun: it can give no more than its present output
    regulates: Flags = optional(True)  # whether it holds a voltage; at a PQ bus, none does
    remote_bus: Ints = optional(OWN_BUS)  # whose voltage it holds
    q_share: Floats = optional(
        1.0
    )  # buses that hold one voltage give Mvar in proportion to their running units' sums
    susceptance_limits: Flags = optional(
        False
    )  # as an SVC's: the Mvar limits are at 1 pu, and go with V squared

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class DcLines:
    """Pairs of injections: `p_mw` leaves the from bus and arrives less its losses.

    In AC emulation the droop adds to that for each degree by which the from bus leads, within the two limits.
    """

    from_bus: Ints
    to_bus: Ints
    p_mw: Floats
    fixed_loss_mw: Floats
    loss_share: Floats
    from_mvar: Floats  # injected into the bus
    to_mvar: Floats
    on: Flags
    droop_mw_per_degree: Floats = optional(0.0)
    p_min_mw: Floats = optional(-np.inf)
    p_max_mw: Floats = optional(np.inf)

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class Converters:
    """The ends of DC lines that hold a voltage while their line is on, as a unit does. A bus may be PQ."""

    dcline: Ints
    bus: Ints
    v_set: Floats
    q_min_mvar: Floats  # besides the line's `from_mvar` or `to_mvar`
    q_max_mvar: Floats
    remote_bus: Ints = optional(OWN_BUS)
    q_share: Floats = optional(1.0)

    def __len__(self) -> int:
        return len(self.bus)


@dataclass(frozen=True, eq=False)
class Network:
    base_mva: float
    buses: Buses
    branches: Branches
    gens: Gens
    dclines: DcLines
    names: Names = field(repr=False)
    warnings: tuple[str, ...] = ()  # what the reader approximated or found odd
    converters: Converters = field(default_factory=lambda: empty_table(Converters))
    controls: Controls = field(default_factory=lambda: empty_table(Controls))
    control_steps: ControlSteps = field(default_factory=lambda: empty_table(ControlSteps))
    frequency_hz: float = 0.0  # 0 where the case does not say
    # Whether the case's own reference bus keeps its reactive limits, as IIDM's slack does and a swing bus does not.
    limited_reference: bool = False
    outage_list: OutageList = field(default_factory=OutageList)  # a study gives it; a case has none

    def reference_claims(self) -> Floats:
        """(gens,) the rule for reference buses: an island's is at its running unit with the highest claim.

        The case's own reference comes first, then the largest Pmax, then the first in the case. A synchronous
        condenser has no claim, which is -1: it cannot supply an island.
        """
        gens = self.gens
        capacity_mw = np.minimum(np.maximum(gens.p_max_mw, 0), 1e300)
        claims = np.where((capacity_mw > 0) | (gens.p_mw > 0), capacity_mw, -1.0)
        return np.where(self.buses.kind[gens.bus] == REFERENCE, np.inf, claims)

    def remote_controls(self) -> tuple[Ints, Ints]:
        """The bus of each unit, converter or continuous shunt that regulates another, and that other bus."""
        gens, converters, controls = self.gens, self.converters, self.controls
        own, remote = gens.bus, gens.remote_bus
        if len(converters) or len(controls):
            own = np.concatenate([own, converters.bus, controls.element[controls.continuous]])
            remote = np.concatenate([remote, converters.remote_bus, controls.regulated[controls.continuous]])
        elsewhere = (remote != OWN_BUS) & (remote != own)
        return own[elsewhere], remote[elsewhere]

    def regulates_smoothly(self) -> Flags:
        """(controls,) the continuous shunts that hold a voltage within the power flow's equations.

        One that shares a bus or a regulated bus with a unit or a converter does not. It moves in small steps
        instead, and so only once they have let the voltage go.
        """
        gens, converters, controls = self.gens, self.converters, self.controls
        regulating = gens.regulates & (self.buses.kind[gens.bus] != PQ)
        taken = np.concatenate(
            [gens.bus[regulating], gens.remote_bus[regulating], converters.bus, converters.remote_bus]
        )
        return controls.continuous & ~np.isin(controls.element, taken) & ~np.isin(controls.regulated, taken)

    def area_buses(self, area: str) -> Ints:
        """The rows of the buses in an area."""
        return self.names.area_rows[self.names.area(area)]


def make_network(
    base_mva: float, buses: Buses, branches: Branches, gens: Gens, dclines: DcLines, **others: Any
) -> Network:
    """A network with its names worked out. `dataclasses.replace` does where only values change."""
    return Network(base_mva, buses, branches, gens, dclines, Names(buses, branches, gens, dclines), **others)


def no_network() -> Network:
    """The network of a study that has no case."""
    return make_network(
        100.0, empty_table(Buses), empty_table(Branches), empty_table(Gens), empty_table(DcLines)
    )
