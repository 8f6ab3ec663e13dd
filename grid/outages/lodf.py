"""Line outage distribution factors (LODF) for screening pairs: how two outages together differ from the sum of each alone, in the DC model.

Every simple outage is a transfer x between two places. A unit's is its output, from the balance to its bus. A
meshed branch's is the x that leaves the branch carrying x itself, so that the rest of the grid does not see it. With
X the angle across one transfer for each pu of the other, and b the susceptance of a meshed branch (else 0):

    detour_1 x_1 = own_1 + b_1 X x_2,   where `own` is the branch's flow

`detour` = 1 - b X_own = 1 - PTDF is the share of a transfer between a branch's ends that goes round it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..kernel import inner_kernel, kernel
from ..powerflow.block_lu import solve
from ..powerflow.dc_grid import DcGrid, dc_grid
from ..powerflow.distributed_slack import participating
from .solve import OutageSolver

_SINGULAR = 1e-7  # the share of a transfer that finds another way round, under which there is none


class OutageTransfers(NamedTuple):
    """(components,) in per unit. Bus n stands for the units that share the main island's imbalance."""

    source: Ints
    sink: Ints
    susceptance: Floats
    detour: Floats
    own: Floats
    element: Ints  # -1 for a component that trips several, which no one transfer stands for
    dc: DcGrid
    angle: Floats  # (n + 1, 2) room for the angles that two transfers cause
    balance: Floats  # (n,) each bus's part of bus n
    effect: Floats  # (watched, components) on each watched flow, for each pu of the transfer
    watched_flow: Floats  # (watched,) in the intact grid


def transfers_of(solver: OutageSolver) -> OutageTransfers:
    flow, trips, watched = solver.flow, solver.trips, solver.watched
    pattern, equations, n = flow.pattern, flow.equations, len(flow.pattern.order)
    dc = dc_grid(flow.network, pattern, equations)
    simple = np.diff(trips.start) == 1
    element = np.where(simple, np.append(trips.element, 0)[trips.start[:-1]], -1)
    no_units = np.zeros(len(equations.gen_bus))
    source = np.concatenate([pattern.branch_from, equations.gen_bus])[element].astype(np.int64)
    sink = np.concatenate([pattern.branch_to, equations.gen_bus])[element].astype(np.int64)
    susceptance = np.concatenate([dc.susceptance, no_units])[element] * simple
    own = np.concatenate([dc.flow, -equations.gen_p - flow.work.pickup])[element] * simple
    balance = _balance(solver)

    near, far = _own_angles(dc, balance, source, sink)
    detour = 1 - susceptance * (near - far)
    # Beyond a bridge the angles move and on the reference's side they do not. That side loses what it took.
    bridge, sends = np.abs(detour) < _SINGULAR, np.abs(near) > np.abs(far)
    own = np.where(bridge & sends, -own, own)
    source = np.where(bridge & ~sends, sink, source)
    injection = bridge | (susceptance == 0)
    susceptance[injection], detour[injection] = 0.0, 1.0
    island = equations.island[source]
    in_main = island == equations.island[balance.argmax()]
    sink = np.where(injection, np.where(in_main, n, equations.reference[island]), sink)

    sign = np.where(watched.end, -1.0, 1.0)
    effect = np.empty((len(sign), len(source)))
    angle = np.empty((n + 1, 2))
    for m, k in enumerate(watched.branch):
        ends = np.array([pattern.branch_from[k], pattern.branch_to[k]], np.int64)
        _transfer_angles(dc, balance, ends[:1], ends[1:], angle)
        through = dc.susceptance[k] * (angle[source, 0] - angle[sink, 0])
        effect[m] = sign[m] * (through - ((element == k) & ~injection))
    watched_flow = sign * dc.flow[watched.branch]
    return OutageTransfers(
        source, sink, susceptance, detour, own, element, dc, angle, balance, effect, watched_flow
    )


def _balance(solver: OutageSolver) -> Floats:
    flow, equations = solver.flow, solver.flow.equations
    main = np.bincount(equations.island[equations.island >= 0]).argmax()
    weight = participating(equations, flow.work.pickup, np.ones(len(equations.gen_bus))) * (
        flow.gen_island == main
    )
    balance = np.bincount(equations.gen_bus, weight, len(equations.island))
    balance[equations.reference[main]] += not weight.any()
    return balance / balance.sum()


@kernel
def _transfer_angles(dc: DcGrid, balance: Floats, source: Ints, sink: Ints, angle: Floats) -> None:
    """Fill a column of `angle` (n + 1, 2) with the answer to 1 pu of each of up to two transfers."""
    n = len(balance)
    for i in range(n + 1):
        angle[i, 0] = angle[i, 1] = 0.0
    for column in range(len(source)):
        angle[source[column], column] += 1
        angle[sink[column], column] -= 1
    for i in range(n):
        angle[i, 0] = (angle[i, 0] + angle[n, 0] * balance[i]) * dc.free[i]
        angle[i, 1] = (angle[i, 1] + angle[n, 1] * balance[i]) * dc.free[i]
    solve(dc.pattern, dc.blocks, angle)
    first = second = 0.0
    for i in range(n):
        first, second = first + balance[i] * angle[i, 0], second + balance[i] * angle[i, 1]
    angle[n, 0], angle[n, 1] = first, second


@kernel
def _own_angles(dc: DcGrid, balance: Floats, source: Ints, sink: Ints) -> tuple[Floats, Floats]:
    """The angle at each transfer's source, and at its sink, for 1 pu of itself."""
    near, far, angle = np.zeros(len(source)), np.zeros(len(source)), np.zeros((len(balance) + 1, 2))
    for c in range(len(source)):
        if c % 2 == 0:
            _transfer_angles(dc, balance, source[c : c + 2], sink[c : c + 2], angle)
        near[c], far[c] = angle[source[c], c % 2], angle[sink[c], c % 2]
    return near, far


@inner_kernel
def pair_transfers(
    transfers: OutageTransfers,
    a: int,
    first: Floats,
    second: Floats,
    doubtful: Flags,
) -> None:
    """For each b < a, the transfers of a (`first`) and of b (`second`) when both are out.

    Call it for a = 0, 1, 2... in turn, since one solve serves two. A pair is `doubtful`, and each keeps its own transfer, if it splits the grid
    or the factors cannot describe it.
    """
    angle, column = transfers.angle, a % 2
    if column == 0:
        _transfer_angles(
            transfers.dc, transfers.balance, transfers.source[a : a + 2], transfers.sink[a : a + 2], angle
        )
    own, detour, susceptance, element = (
        transfers.own,
        transfers.detour,
        transfers.susceptance,
        transfers.element,
    )
    for b in range(a):
        first[b] = angle[np.uint64(transfers.source[b]), column] - angle[np.uint64(transfers.sink[b]), column]
    own_a, detour_a, susceptance_a, element_a = own[a], detour[a], susceptance[a], element[a]
    for b in range(a):
        a_by_b, b_by_a = susceptance_a * first[b], susceptance[b] * first[b]
        together = detour_a * detour[b] - a_by_b * b_by_a
        unsure = (
            (not abs(together) > _SINGULAR * min(abs(detour_a), abs(detour[b])))
            | (element[b] == element_a)
            | (min(element_a, element[b]) < 0)
        )
        if unsure:
            a_by_b, b_by_a, together = 0.0, 0.0, detour_a * detour[b]
        scale = 1 / together
        first[b] = (own_a * detour[b] + a_by_b * own[b]) * scale
        second[b] = (own[b] * detour_a + b_by_a * own_a) * scale
        doubtful[b] = unsure
