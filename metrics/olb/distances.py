"""The paper's distances to the boundary besides CMAP, which is measured in the study's own direction.

Maximum available power (MAP) raises the demand of one bus. LMAP is the shortest distance in any direction.
"""

import numpy as np

from ...grid.arrays import Floats, Ints
from ...grid.model.key_families import LOAD_P, LOAD_Q
from .demand import BoundaryPath, DemandSpace
from .settings import EQUIPMENT_KINDS

WEAKEST = 10
_MAP_STARTS = 2
_FACES = 30
_MOST_ITERATIONS = 25
_PARALLEL = 1e-7  # 1 - cosine
_SAME_MINIMUM = 1e-2


def weakest_buses(rise: BoundaryPath, count: int = WEAKEST) -> Ints:
    """The buses whose demand reduces the margin most. If generation limits it, those whose voltage falls fastest."""
    cpf = rise.cpf
    weakness = rise.boundary_normal if cpf.normal.any() else -cpf.voltage_slopes
    candidates = np.flatnonzero(rise.space.varies)
    return candidates[np.argsort(-weakness[candidates].round(9), kind="stable")[:count]]


def map_path(space: DemandSpace, bus: int) -> BoundaryPath:
    return space.toward(1.0 * (np.arange(len(space.varies)) == bus))


def lmap_path(rise: BoundaryPath, singles: list[BoundaryPath]) -> BoundaryPath:
    """The shortest of several local minima, sought from the shortest MAPs, from CMAP and from an equal rise.

    CMAP's direction finds a weakness at the large loads; the same MW at every bus finds one at a small load.
    Each rating and voltage limit is a face of its own, so the search also starts toward the nearest of those.
    """
    minima: list[BoundaryPath] = []
    even = rise.space.toward(rise.space.varies.astype(float))
    for start in (
        *sorted(singles, key=lambda path: path.length_mw)[:_MAP_STARTS],
        rise,
        even,
        *_nearest_faces(rise.space),
    ):
        minima.append(_follow_normal(start, minima))
    return min(minima, key=lambda path: path.length_mw)


def _nearest_faces(space: DemandSpace) -> list[BoundaryPath]:
    """Of the limits of each kind with the least to spare, the path toward the one that is nearest to first order."""
    paths = []
    for kind in () if space.outside else EQUIPMENT_KINDS:
        nearest, direction = np.inf, None
        for limit in space.equipment.tightest(kind, _FACES) if kind in space.settings.limits else ():
            slopes = space.equipment.sensitivities(limit)
            normal = (slopes[LOAD_P] + slopes[LOAD_Q] * space.mvar_per_mw) * space.varies
            if normal.any() and (length_mw := -limit.excess / np.sqrt(normal @ normal)) < nearest:
                nearest, direction = length_mw, normal
        if direction is not None and (path := space.toward(direction)).cpf.found_end:
            paths.append(path)
    return paths


def _follow_normal(path: BoundaryPath, minima: list[BoundaryPath]) -> BoundaryPath:
    """Turn toward the boundary's normal until it is parallel to the path, or leads to a minimum already found.

    Each turn is extrapolated from the last two (Anderson's method), since a round boundary makes the plain
    iteration slow.
    """
    last: tuple[Floats, Floats] | None = None
    for _ in range(_MOST_ITERATIONS):
        if not (0 < path.length_mw < np.inf and path.boundary_normal.any()):
            break
        normal = _unit(path.boundary_normal)
        turn = normal - _unit(path.direction)
        if turn @ turn < 2 * _PARALLEL:
            break
        if any(
            1 - normal @ _unit(each.direction) < _SAME_MINIMUM
            for each in minima
            if each.length_mw <= path.length_mw
        ):
            break
        tried = None
        if last is not None and (change := turn - last[1]).any():
            mix = float(np.clip(turn @ change / (change @ change), -4, 0.5))
            tried = path.space.toward(normal - mix * (normal - last[0]))
        if tried is None or not _shorter(tried, path):
            tried = path.space.toward(normal)
        if not _shorter(tried, path):
            break
        path, last = tried, (normal, turn)
    return path


def _shorter(path: BoundaryPath, than: BoundaryPath) -> bool:
    return path.cpf.found_end and path.length_mw < than.length_mw


def _unit(vector: Floats) -> Floats:
    return vector / np.sqrt(vector @ vector)
