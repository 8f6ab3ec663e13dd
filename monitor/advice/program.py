"""The linear program of one round: the least movement that clears the violations as linearised."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...grid.arrays import Floats
from ...grid.powerflow.solution import PowerFlow
from .violations import LimitViolation

# The cost of a MW, against 1 for moving a unit. Load is thus shed only where that relieves an overload by
# at least a twentieth of itself, and a lesser margin is pursued only with moves a hundredth as effective.
_SHEDDING, _OVERLOAD, _SHORT_MARGIN = 500.0, 10_000.0, 200.0


class Redispatch(NamedTuple):
    """Changes from the operating point for which advice was asked."""

    raised_mw: Floats  # (gens,)
    shed_mw: Floats  # (buses,)

    @property
    def cost(self) -> float:
        return float(np.abs(self.raised_mw).sum() + _SHEDDING * self.shed_mw.sum())


def next_redispatch(
    first: PowerFlow,
    flow: PowerFlow,
    present: Redispatch,
    violations: Iterable[LimitViolation],
    step_limit_mw: float,
) -> Redispatch:
    """`flow` is the grid under `present`, and nothing moves more than `step_limit_mw` from there."""
    sloped = [(violation, slope) for violation in violations if (slope := violation.slope())]
    gens, now = len(present.raised_mw), np.concatenate(present)
    low, high = _bounds(first, flow, present)
    low, high = np.clip(now - step_limit_mw, low, high), np.clip(now + step_limit_mw, low, high)
    island = np.concatenate([flow.gen_island, flow.island])
    balance = sparse.csr_matrix(island == np.arange(flow.islands)[:, None], dtype=float)
    price = np.concatenate([np.ones(gens), np.full(len(now) - gens, _SHEDDING)])
    while sloped:
        slopes = np.array([np.concatenate(slope) for _, slope in sloped])
        worth_shedding = np.array([violation.worth_shedding for violation, _ in sloped])
        wanted = slopes @ now - [violation.excess_mw + violation.clearance_mw for violation, _ in sloped]
        # The variables: what rises, what falls, and what is left of each violation.
        answer = linprog(
            np.concatenate([price, price, np.where(worth_shedding, _OVERLOAD, _SHORT_MARGIN)]),
            A_ub=sparse.hstack(
                [sparse.csr_matrix(slopes), sparse.csr_matrix(-slopes), -sparse.eye(len(sloped))]
            ),
            b_ub=wanted,
            A_eq=sparse.hstack([balance, -balance, sparse.csr_matrix((flow.islands, len(sloped)))]),
            b_eq=np.zeros(flow.islands),
            bounds=np.concatenate(
                [np.maximum([low, high], 0).T, np.maximum([-high, -low], 0).T, [(0, np.inf)] * len(sloped)]
            ),
        )
        if not answer.success:
            return present
        rises, falls, left = np.split(answer.x, [len(now), 2 * len(now)])
        unattainable = ~worth_shedding & (left > 1e-6)
        if not unattainable.any():
            moves = np.round(rises - falls, 2).astype(float)
            return Redispatch(moves[:gens], moves[gens:])
        # It is no use moving units for a margin that stays in alarm.
        del sloped[int(np.argmax(left * unattainable))]
    return Redispatch(np.zeros(gens), np.zeros(len(now) - gens))


def _bounds(first: PowerFlow, flow: PowerFlow, present: Redispatch) -> tuple[Floats, Floats]:
    """A unit that starts outside its limits may only come toward them."""
    gens, live = first.network.gens, first.gen_live
    least, most = np.minimum(gens.p_min_mw, first.gen_mw), np.maximum(gens.p_max_mw, first.gen_mw)
    # Both what the unit gives and the set-point that is advised have to stay within them.
    given, advised = flow.gen_mw - present.raised_mw, scheduled_mw(first)
    down = np.minimum(least - np.minimum(given, advised), 0) * live
    up = np.clip(most - np.maximum(given, advised), 0, 1e6) * live
    load = np.maximum(first.network.buses.load_mw, 0) * first.energised
    low, high = np.concatenate([np.maximum(down, -1e6), np.zeros(len(load))]), np.concatenate([up, load])
    return np.ceil(low * 100 - 1e-6) / 100, np.floor(high * 100 + 1e-6) / 100


def scheduled_mw(flow: PowerFlow) -> Floats:
    """The set-points that a move is added to. Under the slack rule, a reference unit's own means nothing."""
    return flow.network.gens.p_mw if flow.distributed_slack else flow.gen_mw
