"""Which of many outages could limit a transfer: those that cause a violation once the grid carries it."""

from collections.abc import Sequence

import numpy as np

from ...grid.outages import results as found
from ...grid.outages.solve import OutageSolver
from ...grid.powerflow.solution import PowerFlow
from ..components import Component
from .settings import Transfer
from .transfer import trace_transfer

_MOST_LISTED = 8
_VOLTAGE_WEIGHT = 5  # 0.01 pu ranks with 5 % of overload


def screen_outages(
    flow: PowerFlow, transfer: Transfer, at_mw: float, outages: Sequence[Component]
) -> list[Component]:
    """The outages that may limit the transfer to under `at_mw`, the likeliest first. The intact grid must carry that much."""
    carrying = trace_transfer(flow, transfer, stop_mw=at_mw)
    if carrying.cpf is None or not outages:
        return list(outages)
    solver = OutageSolver(
        carrying.cpf.arrived(), (outage.elements for outage in outages), found.monitored_flows()
    )
    results = solver.solve(np.arange(len(outages))[:, None], _MOST_LISTED)
    value, listed = results.listed_value, results.listed >= 0
    overloads, voltages = (
        [found.NEW_OVERLOADS, found.STANDING_OVERLOADS],
        [found.NEW_VOLTAGES, found.STANDING_VOLTAGES],
    )
    severity = np.zeros(value.shape)
    severity[:, overloads] = (value[:, overloads] - 1) * ("thermal" in transfer.limits)
    watched = np.where(value[:, voltages] < 1, "voltage" in transfer.limits, "overvoltage" in transfer.limits)
    severity[:, voltages] = _VOLTAGE_WEIGHT * results.listed_excess[:, voltages] * watched
    score = (severity * listed).max(axis=(1, 2))
    # These change the transfer itself, so the state that was screened is not the one that it would reach.
    giving = np.isin(flow.network.gens.bus, [row for area in carrying.source_areas for row in area.rows])
    at_source = np.array([bool(outage.buses) or giving[list(outage.gens)].any() for outage in outages])
    score += 2e-6 * at_source + 1e-6 * (results.status == found.ISLANDED)
    score[results.status == found.UNSOLVED] = np.inf
    return [outages[place] for place in np.argsort(-score.round(9), kind="stable") if score[place] > 0]
