"""Composite risk in a plane of two parameters: a coarse map first, then finer where the risk changes."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...grid.arrays import Flags, Floats
from ...grid.powerflow.settings import NoSolution
from ..point import OperatingPoint
from .assess import assess_stability
from .axes import chosen_axes
from .composite import CompositeRisk, SimulatedOutcomes, composite_risk
from .pictures import ParameterAxis, RiskMap
from .result import Stability

_POINTS = 33  # along each axis, for simulated events
_CURVE_POINTS = 65
_STRIDES = (8, 4, 2, 1)  # between the points of each map in turn
_FINE_STRIDE = 2  # from which a map is better than a finished one of an earlier state
_PAUSE_EVERY_S = 0.3
_SAME_STATE_PU = 1e-3


@dataclass
class _SimulatedPlane:
    """The simulations of one plane. They do not depend on where in it the grid stands, nor on the rates."""

    plane: tuple  # the study, its simulated events and the axes
    fingerprint: Floats | None  # of the grid at the plane's centre
    points: dict[tuple[int, int], SimulatedOutcomes | None] = field(
        default_factory=dict
    )  # None: no power flow
    fine_map: RiskMap | None = None


_recent_planes: deque[_SimulatedPlane] = deque(maxlen=4)


def risk_maps(point: OperatingPoint, axes: tuple[str, str] | None = None) -> Iterator[RiskMap]:
    """Better and better maps. Raises `InputError` where the study has no two parameters to draw.

    What this process simulated for earlier snapshots is used again where only the axes or the rates have moved.
    Otherwise their map stands in, marked `earlier`, until a fine one of this state is ready.
    """
    result = point.shared(assess_stability)
    if not isinstance(result, Stability):
        raise InputError(result.reason)
    composite = composite_risk(point)
    if not composite.counted:
        raise InputError("no event could be evaluated, so there is no risk to draw")
    names = chosen_axes(point.settings, axes)
    simulated = any(map(composite.simulates, names))
    x, y = (composite.axis(name, _POINTS if simulated else _CURVE_POINTS) for name in names)
    if not composite.parameters.independent([axis.name for axis in (x, y) if composite.simulates(axis.name)]):
        raise InputError(f"{x.name} and {y.name} cannot be set apart from each other: choose another axis")
    limits = {name: result.limits[name] for name in names if name in result.limits}

    def picture(risk: Floats, stride: int) -> RiskMap:
        across, up = (replace(axis, values=axis.values[::stride]) for axis in (x, y))
        levels = _levels(risk, result.threshold)
        return RiskMap(
            across, up, risk, result.threshold, limits, levels, simulated, not result.unevaluated, stride == 1
        )

    if not simulated:
        rows = [
            [composite.risk({x.name: a, y.name: b}, composite.present) for a in x.values] for b in y.values
        ]
        yield picture(np.array(rows), 1)
        return
    simulations, shown = _simulated_plane(composite, x, y)
    if shown:
        across, up = replace(x, values=shown.x.values), replace(y, values=shown.y.values)
        shown = replace(shown, x=across, y=up, limits=limits, final=False, earlier=True)
        yield shown
    finished = simulations.fine_map is not None and simulations.fine_map.final
    for stride, risk in _refined(composite, simulations, x, y):
        if risk is not None and stride <= _FINE_STRIDE:
            shown = simulations.fine_map = picture(risk, stride)
        elif risk is not None and not (shown and shown.earlier):
            shown = picture(risk, stride)
        if shown and (shown.final or not finished):
            yield shown


def _refined(
    composite: CompositeRisk, simulations: _SimulatedPlane, x: ParameterAxis, y: ParameterAxis
) -> Iterator[tuple[int, Floats | None]]:
    """Each halving of the stride simulates only in the cells whose corners lie in different bands.

    It also yields with no map now and then, so that a caller can turn to other work or give up.
    """
    risk = np.zeros(((_POINTS - 1) // _STRIDES[0] + 1,) * 2)
    wanted = np.ones(risk.shape, np.bool_)
    pause = time.monotonic() + _PAUSE_EVERY_S
    for stride in _STRIDES:
        for row, column in np.argwhere(wanted).tolist():
            place = row * stride, column * stride
            moves = {x.name: float(x.values[place[1]]), y.name: float(y.values[place[0]])}
            if place not in simulations.points:
                try:
                    simulations.points[place] = composite.simulate(moves)
                except NoSolution:
                    simulations.points[place] = None
            found = simulations.points[place]
            risk[row, column] = math.nan if found is None else composite.risk(moves, found)
            if time.monotonic() > pause:
                yield stride, None
                pause = time.monotonic() + _PAUSE_EVERY_S
        yield stride, risk
        wanted = _changing(risk, _levels(risk, composite.settings.threshold))
        risk = _halved(_halved(risk).T).T


def _halved(values: Floats) -> Floats:
    """With a row between each two, at their mean."""
    finer = np.repeat(values, 2, axis=0)[:-1]
    finer[1::2] = (values[:-1] + values[1:]) / 2
    return finer


def _changing(risk: Floats, levels: tuple[float, ...]) -> Flags:
    """The points of the next finer lattice that lie in or on a cell which a band's edge crosses."""
    band = np.where(np.isnan(risk), -1, np.searchsorted(levels, risk))
    corners = np.array([band[:-1, :-1], band[:-1, 1:], band[1:, :-1], band[1:, 1:]])
    wanted = np.zeros([2 * size - 1 for size in risk.shape], np.bool_)
    for row, column in np.argwhere(np.ptp(corners, axis=0)):
        wanted[2 * row : 2 * row + 3, 2 * column : 2 * column + 3] = True
    return wanted


def _levels(risk: Floats, threshold: float | None) -> tuple[float, ...]:
    if threshold:
        return 0.0, threshold / 5, threshold, threshold * 2
    top = float(np.max(risk, initial=0.0, where=~np.isnan(risk)))
    if top <= 0:
        return (0.0,)
    decade = 10.0 ** math.floor(math.log10(top / 1.5))
    highest = max(size * decade for size in (1, 2, 5) if size * decade <= top / 1.49)
    return 0.0, highest / 10, highest / 2, highest


def _simulated_plane(
    composite: CompositeRisk, x: ParameterAxis, y: ParameterAxis
) -> tuple[_SimulatedPlane, RiskMap | None]:
    """The simulations that are valid for this state. If they start afresh, also the earlier state's fine map."""
    ends = [(axis.name, axis.values[0], axis.values[-1]) for axis in (x, y)]
    plane = (composite.point.settings, composite.simulated, ends)
    state = _state(composite, {axis.name: float(axis.values[_POINTS // 2]) for axis in (x, y)})
    known = next((simulations for simulations in _recent_planes if simulations.plane == plane), None)
    if known:
        _recent_planes.remove(known)
    before = known.fingerprint if known else None
    if known and state is not None and before is not None and _alike(state, before):
        _recent_planes.append(known)
        return known, None
    _recent_planes.append(_SimulatedPlane(plane, state))
    return _recent_planes[-1], known.fine_map if known else None


def _state(composite: CompositeRisk, moves: dict[str, float]) -> Floats | None:
    """A fingerprint of all that a simulation reads, in per unit."""
    try:
        flow = composite.simulation_at(moves).flow
    except NoSolution:
        return None
    return flow.fingerprint()


def _alike(state: Floats, other: Floats) -> bool:
    return state.shape == other.shape and np.allclose(state, other, rtol=0, atol=_SAME_STATE_PU)
