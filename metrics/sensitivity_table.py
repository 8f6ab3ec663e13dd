"""Sensitivities as results hold them: a table by key."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Floats, Ints
from ..grid.model.key_families import GEN_P, Family
from ..grid.model.keys import elements_of
from ..grid.model.names import Names
from ..grid.model.network import Network
from ..grid.powerflow.sensitivity import Sensitivities


class SensitivityKeys(NamedTuple):
    """The keys to report, and for each family the rows of its sensitivity array that they stand for."""

    keys: list[str]
    rows: Mapping[Family, Ints]

    def values(self, sensitivities: Sensitivities) -> Floats:
        return np.concatenate([sensitivities[family][rows] for family, rows in self.rows.items()])

    def table(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.keys, (values + 0.0).tolist(), strict=True))  # adding 0 clears a minus zero

    def strongest(self, values: Floats, count: int) -> dict[str, float]:
        places = np.sort(np.argsort(-np.abs(values).round(9), kind="stable")[:count])
        return {
            self.keys[place]: value
            for place, value in zip(places.tolist(), values[places].tolist(), strict=True)
        }


def injection_keys(
    network: Network, families: Iterable[Family], buses: Ints | None = None
) -> SensitivityKeys:
    """The running units, and every bus that has a load or is among `buses`."""
    loaded = (network.buses.load_mw != 0) | (network.buses.load_mvar != 0)
    if buses is not None:
        loaded[buses] = True
    rows = {family: np.flatnonzero(network.gens.on if family == GEN_P else loaded) for family in families}
    keys = [key for family in rows for key in key_names(network.names, family)[rows[family]].tolist()]
    return SensitivityKeys(keys, rows)


@lru_cache(maxsize=32)
def key_names(names: Names, family: Family) -> np.ndarray:
    kind, quantity = family
    return np.array([f"{kind}.{key}.{quantity}" for key in elements_of(kind, names).keys], object)
