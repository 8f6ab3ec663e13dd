"""Small grids for the adequacy tests, and answers for them by plain enumeration."""

from dataclasses import replace
from functools import cache
from itertools import product

import gridtop
import numpy as np
from gridtop.monitor.assess import operating_point
from margin_studies import point_of, small_grid, with_columns
from msgspec.structs import replace as changed

study = cache(gridtop.load_study)


def rts(rating_scale=0.8, changes=None, components=True, **adequacy):
    point = operating_point(study("rts79"), changes)
    table = changed(point.settings.adequacy, rating_scale=rating_scale, **adequacy)
    listed = point.settings.component if components else ()
    return replace(point, settings=changed(point.settings, adequacy=table, component=listed))


def grid_point(folder, loads, units, branches, changes=None, **tables):
    """`loads` is MW by bus from 1, each bus an area; units are (bus, MW, rate); branches (from, to, x, rating)."""
    buses = [(bus, 3 if bus == 1 else 2, mw, 0) for bus, mw in enumerate(loads, 1)]
    network = small_grid(folder, buses, [(bus, 0, 999, -999, 1, mw) for bus, mw, _ in units], branches)
    network = with_columns(network, "buses", area=tuple(str(bus) for bus, *_ in buses))
    network = replace(
        network, names=type(network.names)(network.buses, network.branches, network.gens, network.dclines)
    )
    records = [
        {"gen": label, "outage_rate": unit[2]}
        for label, unit in zip(network.names.gen.keys, units, strict=True)
    ]
    return point_of(network, changes, **{"unit": records, **tables})


def unit_states(units):
    """(states, units) MW available, and each state's probability."""
    _, mw, rate = np.array(units, float).T
    up = np.array(list(product((1, 0), repeat=len(units))))
    return up * mw, np.where(up, 1 - rate, rate).prod(axis=1)


def two_area_answer(loads, units, tie_mw):
    """LOLP and EUE: shedding is the worst of the system's deficit and each area's deficit beyond the tie."""
    available, chance = unit_states(units)
    deficit = [
        load - available[:, [unit[0] == bus for unit in units]].sum(axis=1)
        for bus, load in enumerate(loads, 1)
    ]
    shed = np.max([sum(deficit), deficit[0] - tie_mw, deficit[1] - tie_mw], axis=0).clip(0)
    return chance @ (shed > 1e-9), chance @ shed
