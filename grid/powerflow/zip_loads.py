"""Voltage-dependent (ZIP) loads: parts of constant impedance, constant current and constant power."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..kernel import inner_kernel, kernel
from ..model.network import Network
from ..simd import Lanes

# A load of constant current or impedance has no nose: it fades away with its voltage, and the equations still hold.
# Below this it counts as collapsed, as no such model is valid there.
COLLAPSED_LOAD_PU = 0.5


class ZipLoads(NamedTuple):
    """The buses whose load depends on the voltage. At V, each draws its load times 1 + c0 + c1 V + c2 V^2."""

    bus: Ints  # in solver order
    load: Complexes  # per unit
    coefficients: Floats  # (loads, 2, 3) c0, c1 and c2, for P and for Q


_NONE = ZipLoads(np.zeros(0, np.int64), np.zeros(0, np.complex128), np.zeros((0, 2, 3)))


def zip_loads_of(network: Network, position: Ints) -> ZipLoads:
    buses = network.buses
    rows = _voltage_dependent(buses.load_current_share, buses.load_impedance_share)
    if not len(rows):
        return _NONE
    current, impedance, vm = (
        buses.load_current_share[rows],
        buses.load_impedance_share[rows],
        buses.load_vm[rows],
    )
    both = np.stack([-current - impedance, current / vm, impedance / vm**2], axis=1)
    load = (buses.load_mw[rows] + 1j * buses.load_mvar[rows]) / network.base_mva
    return ZipLoads(position[rows].astype(np.int64), load, np.stack([both.real, both.imag], axis=1))


@kernel
def _voltage_dependent(current_share: Complexes, impedance_share: Complexes) -> Ints:
    rows, count = np.empty(len(current_share), np.int64), 0
    for row in range(len(rows)):
        if current_share[row] != 0 or impedance_share[row] != 0:
            rows[count], count = row, count + 1
    return rows[:count]


@inner_kernel
def extra_fraction(coefficients: Floats, vm: Lanes) -> Lanes:
    """What a load draws beyond its stated P or Q, as a fraction of it. `vm` is a number or lanes."""
    return coefficients[0] + vm * (coefficients[1] + vm * coefficients[2])


@inner_kernel
def fraction_slope(coefficients: Floats, vm: float) -> float:
    """The derivative of `extra_fraction` by ln V."""
    return vm * (coefficients[1] + 2 * vm * coefficients[2])


@kernel
def load_factors(loads: ZipLoads, voltage: Complexes) -> tuple[Floats, Floats]:
    """(n, 2) what each bus draws over its stated P and Q, and the derivative of that by ln V."""
    factors, slopes = np.ones((len(voltage), 2)), np.zeros((len(voltage), 2))
    for j in range(len(loads.bus)):
        vm = float(abs(voltage[loads.bus[j]]))
        for part in range(2 if vm > 0 else 0):
            factors[loads.bus[j], part] += extra_fraction(loads.coefficients[j, part], vm)
            slopes[loads.bus[j], part] = fraction_slope(loads.coefficients[j, part], vm)
    return factors, slopes
