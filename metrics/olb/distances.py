"""The paper's distances besides CMAP: MAP raises one bus, and LMAP is the shortest way to the boundary."""

import numpy as np

from ...grid.arrays import Floats, Ints
from .demand import DemandSpace, Step

WEAKEST = 10
_MAP_STARTS = 2
_MOST_TURNS = 25
_PARALLEL = 1e-7  # 1 - cosine
_SAME_VALLEY = 1e-2


def weakest_buses(rise: Step, count: int = WEAKEST) -> Ints:
    """Those whose demand takes most off the margin; where the units end it, those whose voltage falls fastest."""
    cpf = rise.cpf
    weakness = rise.outward if cpf.normal.any() else -cpf.voltage_slopes
    candidates = np.flatnonzero(rise.space.varies)
    return candidates[np.argsort(-weakness[candidates].round(9), kind="stable")[:count]]


def single_bus_step(space: DemandSpace, bus: int) -> Step:
    return space.toward(1.0 * (np.arange(len(space.varies)) == bus))


def shortest_step(rise: Step, singles: list[Step]) -> Step:
    """The least of the local minima from the shortest single-bus steps, the correlated one and an even one.

    The correlated step finds where the large loads are weak; the same MW everywhere finds a weak small one.
    """
    minima: list[Step] = []
    even = rise.space.toward(rise.space.varies.astype(float))
    for start in (*sorted(singles, key=lambda step: step.length_mw)[:_MAP_STARTS], rise, even):
        minima.append(_follow_normal(start, minima))
    return min(minima, key=lambda step: step.length_mw)


def _follow_normal(step: Step, minima: list[Step]) -> Step:
    """Turn toward the boundary's normal until it is parallel to the step, or leads to a minimum already found.

    Each turn is extrapolated from the last two (Anderson's method), since a round boundary makes the plain
    iteration slow.
    """
    last: tuple[Floats, Floats] | None = None
    for _ in range(_MOST_TURNS):
        if not (0 < step.length_mw < np.inf and step.outward.any()):
            break
        normal = _unit(step.outward)
        turn = normal - _unit(step.direction)
        if turn @ turn < 2 * _PARALLEL:
            break
        if any(
            1 - normal @ _unit(each.direction) < _SAME_VALLEY
            for each in minima
            if each.length_mw <= step.length_mw
        ):
            break
        tried = None
        if last is not None and (change := turn - last[1]).any():
            mix = float(np.clip(turn @ change / (change @ change), -4, 0.5))
            tried = step.space.toward(normal - mix * (normal - last[0]))
        if tried is None or not _shorter(tried, step):
            tried = step.space.toward(normal)
        if not _shorter(tried, step):
            break
        step, last = tried, (normal, turn)
    return step


def _shorter(step: Step, than: Step) -> bool:
    return step.cpf.found_end and step.length_mw < than.length_mw


def _unit(vector: Floats) -> Floats:
    return vector / np.sqrt(vector @ vector)
