"""Where a guessed transfer starts and ends: the hubs that feed a corridor today, and those that it feeds.

The ends are on the backbone, so that the transfer tests the corridor and not a plant's step-up transformer or a town's
feeder. They are found by tracing the DC flows: what leaves a bus is a proportional mix of what enters it.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.network import Network

_MOST_HUBS = 8
_LEAST_HUB = 0.1  # of the largest
_SAME_LEVEL = 0.8  # of a voltage: 345 and 400 kV are one level, and 225 kV is another


def feeding_hubs(network: Network, flow_mw: Floats, members: Ints, side: Flags) -> str | dict[str, float]:
    """The source on one `side` of a corridor, as a transfer takes it. With the flows reversed, the sink."""
    branches, count = network.branches, len(side)
    tail = np.where(flow_mw > 0, branches.from_bus, branches.to_bus)
    head = np.where(flow_mw > 0, branches.to_bus, branches.from_bus)
    size_mw = np.abs(flow_mw)
    leaving = members[side[tail[members]]]
    terminals = np.bincount(tail[leaving], size_mw[leaving], count).astype(float)

    backbone = _backbone(network, side, terminals, size_mw > 0)
    inside = backbone[tail] & backbone[head]
    entering_mw = np.bincount(head, size_mw * inside, count)
    passed_on_mw = np.bincount(tail, size_mw * inside, count) + terminals
    # Each bus's share of its throughput that ends up on the corridor.
    through_mw = np.maximum(entering_mw, passed_on_mw) * (1 + 1e-9) + 1e-9
    onward = sparse.csc_matrix((size_mw[inside], (tail[inside], head[inside])), shape=(count, count))
    bound_for_corridor = spsolve(sparse.csc_matrix(sparse.diags(through_mw) - onward), terminals)
    return _as_shares(network, np.maximum(passed_on_mw - entering_mw, 0) * bound_for_corridor)


def _backbone(network: Network, side: Flags, terminals: Floats, carrying: Flags) -> Flags:
    """The corridor's terminals, and the side's buses at its main voltage or above, less the radial spurs."""
    branches, kv = network.branches, network.buses.base_kv
    backbone = (side & (kv >= _SAME_LEVEL * kv[terminals.argmax()])) | (terminals > 0)
    pairs = np.unique(np.sort([branches.from_bus[carrying], branches.to_bus[carrying]], axis=0), axis=1)
    while True:
        neighbours = np.bincount(pairs[:, backbone[pairs].all(axis=0)].ravel(), minlength=len(side))
        spurs = backbone & (neighbours < 2) & (terminals == 0)
        if not spurs.any():
            return backbone
        backbone &= ~spurs


def _as_shares(network: Network, size_mw: Floats) -> str | dict[str, float]:
    """Shares of the largest buses, in whole hundredths that add up to 1."""
    labels = network.names.bus.labels
    rows = np.argsort(-size_mw.round(6), kind="stable")[:_MOST_HUBS]
    rows = rows[size_mw[rows] >= _LEAST_HUB * size_mw[rows[0]]]
    if len(rows) == 1:
        return f"bus.{labels[rows[0]]}"
    hundredths = np.diff(np.round(100 * size_mw[rows].cumsum() / size_mw[rows].sum()), prepend=0)
    return {f"bus.{labels[row]}": int(part) / 100 for row, part in zip(rows, hundredths, strict=True)}
