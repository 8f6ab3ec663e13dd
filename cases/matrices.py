"""From MATPOWER's matrices, however they were stored, to a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..grid.arrays import Floats, Ints
from ..grid.network import Branches, Buses, DcLines, Gens, Network, make_network


def network_from_matrices(case: Mapping[str, Any]) -> Network:
    bus, gen, branch = (np.array(case[name], float) for name in ("bus", "gen", "branch"))
    dc = np.array(case.get("dcline", np.zeros((0, 17))), float)
    rows = {number: row for row, number in enumerate(bus[:, 0])}

    def buses(numbers: Floats) -> Ints:
        return np.array([rows[number] for number in numbers], np.int64)

    def names(field: str, count: int) -> tuple[str, ...]:
        return tuple(row[0].strip() for row in case[field]) if field in case else ("",) * count

    b, g, k, d = (np.ascontiguousarray(table.T) for table in (bus, gen, branch, dc))
    no_shunt = np.zeros(len(branch), complex)
    return make_network(
        np.asarray(case["baseMVA"], float).item(),
        Buses(b[0].astype(np.int64), b[1].astype(np.int64), b[2], b[3], b[4], b[5], b[7], b[8], b[9], b[12], b[11],
              tuple(f"{area:g}" for area in b[6]), names("bus_name", len(bus))),
        Branches(buses(k[0]), buses(k[1]), k[2], k[3], k[4], np.where(k[8] == 0, 1.0, k[8]), k[9], no_shunt, no_shunt,
                 k[5], k[6], k[10] > 0, ("",) * len(branch), ("",) * len(branch)),
        Gens(buses(g[0]), g[1], g[2], g[5], g[9], g[8], g[4], g[3], g[6], np.zeros(len(gen)), g[7] > 0,
             np.array(case.get("gencost", np.zeros((len(gen), 0))), float)[: len(gen)], ("",) * len(gen), names("gen_name", len(gen))),
        DcLines(buses(d[0]), buses(d[1]), d[3], d[15], d[16], d[5], d[6], d[2] > 0),
    )  # fmt: skip
