"""Local, remote and shared voltage control: which bus holds which voltage, and within what limits.

A bus that holds its own voltage alone is a PV bus. The buses that hold a remote voltage, with any regulator at that
bus itself, are a group. A group switches between PV and PQ as one bus does, on the sum of its limits, and until then
its members share the reactive power.

The Jacobian keeps every Q equation and voltage of a group. It gains a very stiff term from each member's Q to the
regulated voltage, which pins that voltage and leaves the members' common output as the unknown in its place.
"""

# In a kernel an element of an array is a number, and a constant index is typed to spare numba a compile.
# pyright: reportArgumentType=false

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Flags, Floats, Ints
from ..kernel import inner_kernel, kernel, small_kernel
from ..model.network import REFERENCE
from .equipment import Equipment
from .pattern import Pattern, slot_of
from .regulators import B_MAX, B_MIN, Q_MAX, Q_MIN

LOW, HIGH, WANTED, WEIGHT = range(4)  # the columns of `share_reactive`'s table
_STIFFNESS = 1e7  # over the regulated bus's own admittance
_LEAST_SHARE = 1e-3


class VoltageControl(NamedTuple):
    """Per unit, buses in solver order."""

    v_set: Floats  # (n,) of the bus that this one regulates; 0 where it regulates none
    regulated: Ints  # (n,)
    limits: Floats  # (n, 4) of the bus's regulators together, as in `Regulators`; infinite where none apply
    active: Flags  # (regulators,)
    susceptive: Ints  # the buses whose limits depend on their voltage
    group: Ints  # (n,) -1 for a bus in none
    group_start: Ints  # (groups + 1,) into the members
    member: Ints  # (members,) buses
    share: Floats  # (members,) adding up to 1 in each group
    block: Ints  # (members,) the Jacobian's block for the member's row and the regulated bus's column
    stiffness: Floats  # (members,)


@kernel
def voltage_control(
    pattern: Pattern, equipment: Equipment, island: Ints, reference: Ints, y: Complexes, q_limits: bool
) -> VoltageControl:
    """Where regulators disagree on a bus or a set-point the last unit decides, as in MATPOWER."""
    regulators, n, units = equipment.regulators, len(island), len(equipment.gen_on)
    count = len(regulators.bus)
    regulated, active = np.arange(n), np.zeros(count, np.bool_)
    limits, share, wanted_v, v_set = np.zeros((n, 4)), np.zeros(n), np.zeros(n), np.zeros(n)
    any_remote = False
    for turn in range(count):
        r = (turn + units) % count  # the units last
        bus = regulators.bus[r]
        running = regulators.on[r] and (r >= units or equipment.gen_on[r])
        if not running or island[bus] < 0 or island[regulators.far_end[r]] < 0:
            continue
        cut_off = island[regulators.regulated[r]] != island[bus]
        if (
            cut_off and r >= regulators.first_shunt
        ):  # a shunt then stays where it is; a unit holds its own bus
            continue
        active[r] = True
        regulated[bus] = bus if cut_off else regulators.regulated[r]
        any_remote |= regulated[bus] != bus
        wanted_v[regulated[bus]] = v_set[bus] = regulators.v_set[r]
        share[bus] += regulators.share[r]
        case_reference = reference[island[bus]] == bus and equipment.bus_kind[bus] == REFERENCE
        if r < regulators.first_shunt and (case_reference or not q_limits):
            limits[bus, Q_MIN], limits[bus, Q_MAX] = -np.inf, np.inf
        else:
            for column in range(4):
                limits[bus, column] += regulators.limits[r, column]

    group, susceptive, susceptives = np.full(n, -1), np.empty(count, np.int64), 0
    group_start, member, members, groups = np.zeros(count + 2, np.int64), np.empty(count, np.int64), 0, 0
    for i in range(n):
        if limits[i, B_MIN] != 0 or limits[i, B_MAX] != 0:
            susceptive[susceptives], susceptives = i, susceptives + 1
    if any_remote:
        groups, members = _form_groups(regulated, v_set, wanted_v, group, group_start, member)
    shares, block, stiffness = np.empty(members), np.empty(members, np.int64), np.empty(members)
    for k in range(groups):
        whole = total = 1e-30
        for m in range(group_start[k], group_start[k + 1]):
            whole += share[member[m]]
        for m in range(group_start[k], group_start[k + 1]):
            shares[m] = max(share[member[m]] / whole, _LEAST_SHARE)
            total += shares[m]
        for m in range(group_start[k], group_start[k + 1]):
            held = regulated[member[m]]
            shares[m] /= total
            block[m] = pattern.y_block[slot_of(pattern, member[m], held)]
            stiffness[m] = _STIFFNESS * (1 + abs(y[pattern.y_diagonal[held]]))
    return VoltageControl(
        v_set, regulated, limits, active, susceptive[:susceptives],
        group, group_start[: groups + 1], member[:members], shares, block, stiffness,
    )  # fmt: skip


@kernel
def _form_groups(
    regulated: Ints, v_set: Floats, wanted_v: Floats, group: Ints, group_start: Ints, member: Ints
) -> tuple[int, int]:
    """Fill the last three, and return the numbers of groups and of members.

    A bus that others regulate cannot use its voltage to hold a third one, so it joins them.
    """
    n = len(regulated)
    held_remotely, group_at, groups = np.zeros(n, np.bool_), np.full(n, -1), 0
    for i in range(n):
        held_remotely[regulated[i]] |= regulated[i] != i
    for i in range(n):
        if v_set[i] > 0:
            regulated[i] = i if held_remotely[i] else regulated[i]
            v_set[i] = wanted_v[regulated[i]]
        if regulated[i] != i and group_at[regulated[i]] < 0:
            group_at[regulated[i]], groups = groups, groups + 1
    for i in range(n):
        if v_set[i] > 0 and group_at[regulated[i]] >= 0:
            group[i] = group_at[regulated[i]]
            group_start[group[i] + 2] += 1
    for k in range(groups):
        group_start[k + 2] += group_start[k + 1]
    for i in range(n):
        if group[i] >= 0:
            member[group_start[group[i] + 1]] = i
            group_start[group[i] + 1] += 1
    return groups, group_start[groups]


@small_kernel
def reactive_limit(control: VoltageControl, voltage: Complexes, i: int, side: int) -> float:
    """A bus's Qmax if `side` is 1, and its Qmin if it is -1."""
    squared = voltage[i].real ** 2 + voltage[i].imag ** 2
    column = 1 if side > 0 else 0
    return control.limits[i, Q_MIN + column] + control.limits[i, B_MIN + column] * squared


@small_kernel
def group_totals(
    control: VoltageControl, voltage: Complexes, reactive: Floats, i: int
) -> tuple[float, float, float]:
    """The reactive power, Qmin and Qmax of a bus together with the rest of its group, if it has one."""
    k = control.group[i]
    total = q_min = q_max = 0.0
    for m in range(control.group_start[k] if k >= 0 else 0, control.group_start[k + 1] if k >= 0 else 1):
        bus = control.member[m] if k >= 0 else i
        total += reactive[bus]
        q_min += reactive_limit(control, voltage, bus, np.int64(-1))
        q_max += reactive_limit(control, voltage, bus, np.int64(1))
    return total, q_min, q_max


@inner_kernel
def set_at_limit(control: VoltageControl, at_limit: Ints, i: int, side: int) -> None:
    """For a bus and the rest of its group."""
    at_limit[i], k = side, control.group[i]
    for m in range(control.group_start[k], control.group_start[k + 1] if k >= 0 else 0):
        at_limit[control.member[m]] = side


@inner_kernel
def share_reactive(total: float, share: Floats, table: Floats) -> None:
    """Share a group's reactive power in proportion, each member within its own limits.

    `table` is (members, 4), with LOW and HIGH given. It gains what each member is WANTED to give, and its WEIGHT in
    any further change, which is 0 at a limit. Whatever is beyond all the limits together is shared in proportion.
    """
    for m in range(len(share)):
        table[m, WEIGHT] = share[m]
    left, open_share = total, 1.0
    for _ in range(len(share)):
        above = below = 0.0
        for m in range(len(share)):
            if table[m, WEIGHT] > 0:
                table[m, WANTED] = left * share[m] / open_share
                above += max(table[m, WANTED] - table[m, HIGH], 0.0)
                below += max(table[m, LOW] - table[m, WANTED], 0.0)
        if above == below == 0:
            for m in range(len(share)):
                table[m, WEIGHT] /= open_share
            return
        # Those on the side with the greater excess stay at their limits whatever the others do (Bitran and Hax).
        side, sign = (HIGH, 1.0) if above > below else (LOW, -1.0)
        open_share = 0.0
        for m in range(len(share)):
            if table[m, WEIGHT] > 0 and sign * (table[m, WANTED] - table[m, side]) > 0:
                table[m, WANTED], table[m, WEIGHT] = table[m, side], 0.0
                left -= table[m, side]
            open_share += table[m, WEIGHT]
        if open_share == 0:
            break
    for m in range(len(share)):
        table[m, WANTED] += left * share[m]
        table[m, WEIGHT] = share[m]
