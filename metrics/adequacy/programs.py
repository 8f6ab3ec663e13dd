"""The least shedding in one state by a linear program (HiGHS), for `--verify` and the standing shortfall.

It shares only its input with the convolution: the network is in bus angles, and any outages can coincide.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...grid.arrays import Floats
from ...grid.model.network import ISOLATED, Network
from ...grid.powerflow.dc import DcModel, ac_emulation_laplacian
from ...grid.powerflow.settings import NoSolution
from .supply import Supply
from .transmission import limits_mw


class LeastShedding(NamedTuple):
    """A dispatch that sheds least."""

    output_mw: Floats  # (units,)
    shed_mw: Floats  # (buses,)
    shed_per_mw: Floats  # (branches,) the shadow price of each rating, with the sign of the flow


class SheddingProgram:
    """Variables: each unit's output, each bus's shedding, each branch's flow, each bus's angle."""

    def __init__(self, network: Network, supply: Supply, rating_scale: float) -> None:
        branches, buses, units = network.branches, len(network.buses), len(supply.gen)
        self._supply, self._unit_bus = supply, network.gens.bus[supply.gen]
        dc = DcModel(network)
        # No shedding is sure to relieve a branch that phase shifters overload by themselves.
        self._limit_mw = np.maximum(limits_mw(network, rating_scale), np.abs(dc.shifter_flows_mw))
        each = np.arange(len(branches))
        incidence = sparse.csr_matrix(
            (
                np.repeat([1.0, -1.0], len(each)),
                (np.tile(each, 2), np.append(branches.from_bus, branches.to_bus)),
            ),
            shape=(len(each), buses),
        )
        placed = sparse.csr_matrix((np.ones(units), (self._unit_bus, np.arange(units))), shape=(buses, units))
        reactance = np.where(branches.x != 0, branches.x, branches.r) * branches.tap
        balance = [
            placed,
            sparse.eye(buses),
            -incidence.T,
            -ac_emulation_laplacian(network, dc.island),
        ]
        self._equations = sparse.csr_matrix(
            sparse.bmat([balance, [None, None, sparse.diags(reactance), -incidence]])
        )
        self._constants = np.append(supply.demand_mw, -np.radians(branches.shift_degrees) * network.base_mva)
        self._cost = np.concatenate([np.zeros(units), supply.demand_mw > 0, np.zeros(len(each) + buses)])

    def least_shedding_mw(self, network: Network, available_mw: Floats) -> float:
        return float(self.best_dispatch(network, available_mw).shed_mw.sum())

    def best_dispatch(self, network: Network, available_mw: Floats) -> LeastShedding:
        """`network` is the program's own with some elements out. A negative load may be turned down for free."""
        branches, demand_mw = network.branches, self._supply.demand_mw
        connected = network.buses.kind != ISOLATED
        closed = branches.on & connected[branches.from_bus] & connected[branches.to_bus]
        output_mw = available_mw * (network.gens.on[self._supply.gen] & connected[self._unit_bus])
        flow_mw, angle = np.where(closed, self._limit_mw, 0), np.full(len(connected), np.inf)
        low = np.concatenate([0 * output_mw, np.minimum(demand_mw, 0), -flow_mw, -angle])
        high = np.concatenate([output_mw, np.maximum(demand_mw, 0), flow_mw, angle])
        rows = np.append(np.ones(len(connected), bool), closed)
        bounds = np.column_stack([low, high])
        answer = linprog(self._cost, A_eq=self._equations[rows], b_eq=self._constants[rows], bounds=bounds)
        if answer.status:
            raise NoSolution(f"a linear program of load shedding has no solution: {answer.message}")
        shed = slice(len(output_mw), len(output_mw) + len(connected))
        prices = -(answer.lower.marginals + answer.upper.marginals)[shed.stop :][: len(branches)]
        return LeastShedding(answer.x[: shed.start], answer.x[shed] * (demand_mw > 0), prices * closed)
