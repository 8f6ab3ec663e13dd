"""Small-signal modes of the classical model."""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from .classical import ClassicalModel

_NEGLIGIBLE = 1e-5  # a rate, in 1/s


class Modes(NamedTuple):
    """From the slowest up. A steady drift out of step has 0 Hz and a damping of -1."""

    hz: Floats
    damping: Floats  # the ratio to critical damping
    shape: Complexes  # (modes, machines) speeds, scaled so that |shape|² is each one's share of the energy


def synchronising(model: ClassicalModel, z: Complexes) -> Floats:
    """(machines, machines) d(electrical power) / d(angle). Each row sums to 0."""
    rotors, drive = model.rotors, model.drive
    # Power i is the sum over j of Re(J_i conj(Z_ij J_j)).
    slope = (drive[:, None] * np.conj(z[np.ix_(rotors.terminal, rotors.terminal)] * drive)).imag
    return slope - np.diag(slope.sum(axis=1))


def modes_of(model: ClassicalModel) -> Modes:
    """The oscillations of every island. With no damping data each has a damping of exactly 0."""
    rotors = model.rotors
    z, island = model.impedances(model.terminals)
    pull = -synchronising(model, z) / rotors.inertia[:, None]
    # Angles are measured from one machine of each island, which removes the root at 0 of turning them all.
    _, first, group = np.unique(island, return_index=True, return_inverse=True)
    others = np.setdiff1d(np.arange(len(island)), first)
    relative = np.eye(len(island))[others] - np.eye(len(island))[first[group[others]]]
    pull = pull[:, others]
    if rotors.damping.any():
        state = np.block(
            [[np.zeros((len(others),) * 2), relative], [pull, np.diag(-rotors.damping / rotors.inertia)]]
        )
        roots, vectors = _eigen(state)
        speeds = vectors[len(others) :]
        kept = (roots.imag > _NEGLIGIBLE) | ((roots.imag >= 0) & (roots.real > _NEGLIGIBLE))
        roots, speeds = roots[kept], speeds[:, kept]
    else:
        squares, vectors = _eigen(relative @ pull)
        # Losses can give a square a tiny imaginary part, which is no damping worth the name.
        roots = np.sqrt(np.copysign(np.abs(squares), squares.real) + 0j).astype(np.complex128)
        speeds = pull @ vectors
    order = np.argsort(roots.imag, kind="stable")
    roots, shape = roots[order], (speeds.T * np.sqrt(rotors.inertia))[order]
    shape /= np.maximum(np.linalg.norm(shape, axis=1, keepdims=True), 1e-300)
    return Modes(roots.imag / (2 * np.pi), 0.0 - roots.real / np.maximum(np.abs(roots), _NEGLIGIBLE), shape)


def _eigen(matrix: Floats) -> tuple[Complexes, Complexes]:
    values, vectors = np.linalg.eig(matrix)
    return values.astype(np.complex128), vectors.astype(np.complex128)
