"""DC lines as the power flow sees them: fixed injections, and AC emulation."""

# In a kernel an element of an array is a number, and a constant index is typed to spare numba a compile.
# pyright: reportArgumentType=false

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..kernel import inner_kernel, kernel
from ..model.network import Network

SET_POINT, DROOP, P_MIN, P_MAX, FIXED_LOSS, LOSS_SHARE, FROM_Q, TO_Q = range(8)


class DcLinks(NamedTuple):
    """The DC lines that are in service. Per unit and radians, buses in solver order."""

    row: Ints  # in the network
    bus: Ints  # (lines, 2) from, to
    figures: Floats  # (lines, 8) by SET_POINT to TO_Q

    def emulating(self, island: Ints) -> "DcLinks":
        """Those that are in AC emulation, given each bus's island."""
        lines = _emulating_lines(self, island)
        return DcLinks(self.row[lines], self.bus[lines], self.figures[lines])


_NONE = DcLinks(np.zeros(0, np.int64), np.zeros((0, 2), np.int64), np.zeros((0, 8)))


def dc_links_of(network: Network, position: Ints) -> DcLinks:
    dc = network.dclines
    if not len(dc):
        return _NONE
    rows = np.flatnonzero(dc.on)
    columns = (
        dc.p_mw, np.degrees(dc.droop_mw_per_degree), dc.p_min_mw, dc.p_max_mw,
        dc.fixed_loss_mw, dc.loss_share * network.base_mva, dc.from_mvar, dc.to_mvar,
    )  # fmt: skip
    ends = position[np.array([dc.from_bus, dc.to_bus]).T[rows]].astype(np.int64, order="C")
    return DcLinks(rows, ends, np.ascontiguousarray(np.array(columns).T[rows] / network.base_mva))


@inner_kernel
def arriving(figures: Floats, sent: float) -> float:
    """The power that a line gives its to bus, when it takes `sent` from its from bus."""
    return sent - figures[FIXED_LOSS] - figures[LOSS_SHARE] * abs(sent)


@inner_kernel
def is_emulating(links: DcLinks, island: Ints, line: int) -> bool:
    """AC emulation needs both ends in one island. Between two, the line carries its set-point."""
    own = island[links.bus[line, 0]]
    return bool(links.figures[line, DROOP] != 0 and own >= 0 and own == island[links.bus[line, 1]])


@kernel
def _emulating_lines(links: DcLinks, island: Ints) -> Flags:
    lines = np.zeros(len(links.row), np.bool_)
    for line in range(len(lines)):
        lines[line] = is_emulating(links, island, line)
    return lines


@inner_kernel
def emulated_flow(figures: Floats, v_from: complex, v_to: complex) -> tuple[float, float]:
    """What a line in AC emulation takes from its from bus, and the slope of that by the angle across it."""
    across = v_from * v_to.conjugate()
    wanted = figures[SET_POINT] + figures[DROOP] * np.arctan2(across.imag, across.real)
    sent = min(max(wanted, figures[P_MIN]), figures[P_MAX])
    return sent, figures[DROOP] if sent == wanted else 0.0


@inner_kernel
def emulated_injections(figures: Floats, v_from: complex, v_to: complex) -> tuple[float, float]:
    """What AC emulation adds to the injections of the set-point, at the from bus and at the to bus."""
    sent, scheduled = emulated_flow(figures, v_from, v_to)[0], figures[SET_POINT]
    return scheduled - sent, arriving(figures, sent) - arriving(figures, scheduled)


@kernel
def link_flows(links: DcLinks, island: Ints, voltage: np.ndarray) -> Floats:
    """(lines, 3) the power sent, the power arriving, and the slope of the first by its set-point."""
    flows = np.zeros((len(links.row), 3))
    for line in range(len(flows)):
        f, t, figures = links.bus[line, 0], links.bus[line, 1], links.figures[line]
        if island[f] >= 0 and island[t] >= 0:
            sent, slope = figures[SET_POINT], 1.0
            if is_emulating(links, island, line):
                sent, slope = emulated_flow(figures, voltage[f], voltage[t])
            flows[line, 0], flows[line, 1], flows[line, 2] = sent, arriving(figures, sent), slope != 0
    return flows
