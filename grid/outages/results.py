"""What is kept of each outage, and the limits that it is held against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..model.ratings import MVA, at_both_ends
from ..powerflow.solution import PowerFlow

PENDING, WHOLE, ISLANDED, UNSOLVED = range(4)
# Many cases hold voltages at their very limit, and any outage takes one a hair past it.
VOLTAGE_TOLERANCE_PU = 5e-4
# An outage is blamed for a violation only if it moves the loading, or the voltage, by this much.
REAL_LOADING, REAL_PU = 0.01, 0.005


class MonitoredFlows(NamedTuple):
    """Branches whose own flows are kept."""

    branch: Ints
    end: Ints  # 0 to measure at the from end, 1 at the to end
    as_current: Flags  # MVA over the pu voltage, with the sign of the MW; otherwise MW


class OutageLimits(NamedTuple):
    """Per unit, buses in solver order. What is past an alert is logged."""

    plain_mva: bool  # every rating is one of MVA at both ends, which is quicker to check
    rated: Ints  # the live branches that have a rating
    weight: Floats  # (branches, 2 ends, 3 bases) 1 / emergency limit^2
    loading_alert: Floats  # (branches,) squared; above 1 for a standing overload
    vm_range: Floats  # (n, 2) narrowed by the limits on a voltage's drop and rise
    vm_alert: Floats  # (n, 2) outside `vm_range` for a standing violation
    load: Floats  # (n,) that is served in the intact grid; a negative one counts as 0
    own_demand: Floats  # (n,) load less DC infeed, in the intact grid
    conductance: Floats  # (n,) of the shunt
    p_max: Floats  # (gens,)


class Violations(NamedTuple):
    """A row for each limit that an outage breaks, or takes further past by a real amount."""

    outage: Ints
    element: Ints  # a branch's row, or the number of branches plus a bus's
    value: Floats  # the loading, or the voltage


class ViolationLog(NamedTuple):
    """Room for the violations of some outages, with buses in solver order."""

    rows: Violations
    used: Ints  # (1,)


def new_log(room: int) -> ViolationLog:
    rows = Violations(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
    return ViolationLog(rows, np.zeros(1, np.int64))


class OutageResults(NamedTuple):
    """A row for each outage, in per unit. All but the first two have no rows unless violations were asked for."""

    status: Ints
    flows: (
        Floats  # (outages, watched) not a number where the branch is out, dead or a dead end; DC if unsolved
    )
    max_loading: Floats
    worst_branch: Ints  # -1 for none
    vm_range: Floats  # (outages, 2)
    lost_load: Floats
    beyond_capacity: Floats
    broken: Ints  # how many branches and buses are out of limits
    log: ViolationLog  # each thread has its own


def monitored_flows(
    branches: Sequence[int] = (), ends: Sequence[int] = (), as_current: Sequence[bool] = ()
) -> MonitoredFlows:
    return MonitoredFlows(
        np.array(branches, np.int64), np.array(ends, np.int64), np.array(as_current, np.bool_)
    )


def limits_of(flow: PowerFlow) -> OutageLimits:
    buses, equipment, order = flow.network.buses, flow.equipment, flow.pattern.order
    rating = flow.emergency_mva
    weights = flow.network.branches.weights(flow.settings.rating_basis, emergency=True)
    loading, vm = flow.emergency_loading, np.abs(flow.state.voltage)
    lowest, highest = buses.monitored_range(emergency=True)
    vm_range = np.stack([lowest[order] - VOLTAGE_TOLERANCE_PU, highest[order] + VOLTAGE_TOLERANCE_PU], axis=1)
    vm_range[:, 0] = np.maximum(
        vm_range[:, 0], vm - np.where(buses.monitored, buses.most_drop_pu, np.inf)[order]
    )
    vm_range[:, 1] = np.minimum(
        vm_range[:, 1], vm + np.where(buses.monitored, buses.most_rise_pu, np.inf)[order]
    )
    vm_alert = vm_range.copy()
    np.copyto(vm_alert[:, 0], vm - REAL_PU, where=vm < vm_range[:, 0])
    np.copyto(vm_alert[:, 1], vm + REAL_PU, where=vm > vm_range[:, 1])
    drawn = flow.load_mva.real[order] / flow.network.base_mva
    own_demand, links = drawn.copy(), equipment.dc_links
    np.add.at(own_demand, links.bus, flow.dcline_mw[links.row] * [1, -1] / flow.network.base_mva)
    return OutageLimits(
        bool((weights == at_both_ends(MVA)).all()),
        np.flatnonzero(flow.equations.branch_live & np.isfinite(rating)),
        (weights * (flow.network.base_mva / rating)[:, None, None]) ** 2,
        np.where(loading > 1, (loading + REAL_LOADING) ** 2, 1.0),
        vm_range,
        vm_alert,
        np.maximum(drawn, 0) * (vm > 0),
        own_demand,
        equipment.shunt.real.copy(),
        flow.gen_most_mw / flow.network.base_mva,
    )


def new_results(count: int, watched: MonitoredFlows, check_limits: bool) -> OutageResults:
    rows = count if check_limits else 0
    return OutageResults(
        np.full(count, PENDING),
        np.full((count, len(watched.branch)), np.nan),
        np.full(rows, np.nan),
        np.full(rows, -1),
        np.full((rows, 2), np.nan),
        np.full(rows, np.nan),
        np.full(rows, np.nan),
        np.zeros(rows, np.int64),
        new_log(0),
    )
