"""The boundary in the plane of two demands, found along rays from a point inside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from ...errors import InputError
from ...grid.arrays import Floats
from ...grid.powerflow.solution import PowerFlow
from ..components import Component
from ..listed_outages import flow_after, listed_outages
from ..point import OperatingPoint
from .demand import BoundaryPath, DemandSpace
from .equipment import count_of, set_aside
from .margin import standing_limits, varying_buses
from .outage_risk import demand_sigma_mw
from .pictures import DemandAxis, Plane, axis_buses

_RAYS = 12, 48  # a first sketch, then the picture
# Shares of the two demands to take off, in looking for a point inside.
_SHED = np.array([(0, 0), (0.3, 0.3), (0, 0.3), (0.3, 0), (0.6, 0.6), (0, 0.6), (0.6, 0), (0.95, 0.95)])
_BEYOND, _BEHIND = 1.25, 0.5  # how far the axes reach, in distances to the boundary


def position(point: OperatingPoint, axes: Sequence[str]) -> tuple[float, float]:
    """The two demands, in MW."""
    x, y = (float(point.network.buses.load_mw[axis_buses(axis, point.network)[1]].sum()) for axis in axes)
    return x, y


def boundary_planes(
    point: OperatingPoint, axes: Sequence[str], contingencies: Sequence[str] = ()
) -> Iterator[Plane]:
    """Finer and finer pictures. An area's loads move in proportion, and all other demand stays as it is."""
    settings, present = point.settings.olb, np.array(position(point, axes))
    space = DemandSpace(point.flow, settings, varying_buses(point))
    names, bus_shares = zip(*(_axis_shares(axis, point.flow) for axis in axes), strict=True)
    if names[0] == names[1]:
        raise InputError("the two axes are the same")
    bus_shares = np.array(bus_shares)
    here = _Rays(space, bus_shares, present)
    intact, standing = _from_inside(here, settings.limits), {}
    if intact is None and (rise := space.rise()) and (standing := standing_limits(rise)):
        # These two demands alone cannot bring the grid inside, so the picture is of the next limits.
        here = _Rays(
            DemandSpace(set_aside(point.flow, standing), settings, space.listed), bus_shares, present
        )
        intact = _from_inside(here, settings.limits)
    intact = intact or here
    singles = [(drawn, rays) for drawn, limits in _one_by_one(space) if (rays := _from_inside(here, limits))]
    after = {
        each.name: _from_inside(here, settings.limits, each) for each in listed_outages(point, contingencies)
    }
    extent = intact.extent()
    sigma = _sigmas(space, bus_shares, present)
    high = np.maximum(intact.centre + _BEYOND * extent, present + 0.1 * extent)
    lowest = np.min(
        [intact.centre - _BEHIND * extent, *(rays.centre for rays in after.values() if rays)], axis=0
    )
    low = np.maximum(lowest, np.minimum(present, 0))
    x, y = (
        DemandAxis(*each)
        for each in zip(names, *(v.tolist() for v in (present, sigma, low, high)), strict=True)
    )
    for count in _RAYS:
        outline, kinds = intact.cast(count, high - low)
        limits: dict[str, Floats] = {}
        for drawn, rays in singles:
            points, reached = rays.cast(count, high - low)
            limits |= {kind: _only(points, reached == kind) for kind in drawn if kind in reached}
        for kind in dict.fromkeys(kinds[kinds != ""].tolist()):
            limits.setdefault(kind, _only(outline, kinds == kind))
        curves = {}
        for name, rays in after.items():
            points, reached = rays.cast(count, high - low) if rays else (np.zeros((0, 2)), np.zeros(0, str))
            curves[name] = _only(points, reached != "")
        yield Plane(x, y, tuple(intact.centre.tolist()), outline, limits, curves, count_of(standing))


def _one_by_one(space: DemandSpace) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
    """The kinds of limit that each set of rays draws, and those that it watches. The units answer alike in all."""
    alone = [kind for kind in space.settings.limits if kind != "collapse"]
    policy = ("generation",) if space.hands_over else ()
    others = [kind for kind in alone if kind not in policy]
    if len(alone) > 1:
        yield from (((kind,), (kind, *policy)) for kind in others)
    if others:
        yield ("collapse", "generation"), policy


@dataclass(frozen=True, eq=False)
class _Rays:
    space: DemandSpace  # at the centre
    bus_shares: Floats  # (2, buses) how one MW on each axis falls on the buses
    centre: Floats

    def extent(self) -> Floats:
        """How far each axis alone can go; one that has no limit is drawn like the other."""
        mw = np.array([self.space.toward(each).margin_mw for each in self.bus_shares])
        usable = np.isfinite(mw) & (mw > 0)
        return np.where(
            usable, mw, mw[usable].max() if usable.any() else max(np.abs(self.centre).max(), 100.0)
        )

    def cast(self, count: int, span: Floats) -> tuple[Floats, np.ndarray]:
        """Where each ray ends, and on what kind of limit: none if it leaves the picture first."""
        # Most of the boundary lies ahead, so the rays behind are few.
        angles = np.concatenate([np.linspace(-75, 165, count), [195, 225, 255]])
        points, kinds = [], []
        for angle in np.radians(angles):
            heading = 1.5 * span * [np.cos(angle), np.sin(angle)]
            mw = heading @ self.bus_shares
            size = float(np.abs(mw).sum())
            path = self.space.toward(mw, size) if size > 1e-9 else None
            points.append(self.centre + heading * (min(path.scale_mw / size, 1.0) if path else 1.0))
            kinds.append(_kind(path) if path else "")
        return np.array(points), np.array(kinds)


def _kind(path: BoundaryPath) -> str:
    return "" if path.cpf.at_stop or not path.cpf.found_end else path.limit.kind


def _only(points: Floats, kept: np.ndarray) -> Floats:
    return np.where(kept[:, None], points, np.nan)


def _from_inside(present: _Rays, limits: tuple[str, ...], outage: Component | None = None) -> _Rays | None:
    """Rays from the operating point, or from a lower demand where that is outside this boundary."""
    intact, bus_shares, sheddable = present.space, present.bus_shares, np.maximum(present.centre, 0)
    settings, unwatched = (replace(intact.settings, limits=each) for each in (limits, ()))
    for share in _SHED:
        flow, shed = intact.flow, share * sheddable @ bus_shares
        if shed.any():
            back = DemandSpace(flow, unwatched, intact.listed).toward(-shed, float(np.abs(shed).sum())).cpf
            if not (back.at_stop or back.exhausted):
                continue
            flow = back.arrived()
        if flow := flow_after(flow, outage) if outage else flow:
            space = DemandSpace(flow, settings, intact.listed, emergency=outage is not None)
            if all(space.toward(each, 0.01).scale_mw > 0 for each in (*bus_shares, bus_shares.sum(axis=0))):
                return _Rays(space, bus_shares, present.centre - share * sheddable)
    return None


def _axis_shares(axis: str, flow: PowerFlow) -> tuple[str, Floats]:
    name, rows = axis_buses(axis, flow.network)
    bus_shares = np.zeros(len(flow.energised))
    bus_shares[rows] = (
        flow.network.buses.load_mw[rows] if name.startswith("area") else 1.0
    ) * flow.energised[rows]
    if not bus_shares.sum() > 0:
        raise InputError(f"{name} has no {'load that is supplied' if name.startswith('area') else 'supply'}")
    return name, bus_shares / bus_shares.sum()


def _sigmas(space: DemandSpace, bus_shares: Floats, present: Floats) -> Floats:
    """Each axis's part of the study's sigma, as the study's direction shares it out."""
    if space.settings.direction == "equal":
        return demand_sigma_mw(space) * (bus_shares != 0) @ space.varies / max(space.varies.sum(), 1)
    return demand_sigma_mw(space) * np.abs(present) / max(space.demand_mw, 1e-9)
