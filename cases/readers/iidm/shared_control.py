"""Units that hold one voltage together: its set-point, and their shares of the Mvar, by PowSyBl's rules."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from ....grid.model.network import OWN_BUS
from ..draft import Draft, DraftGen

LEAST_RANGE_MVAR, _LARGEST_RANGE_MVAR = 1.0, 10_000.0  # beyond these a reactive range is a placeholder
_SAME_SET_POINT_PU = 1e-4


class UnitControl(NamedTuple):
    gen: DraftGen
    widest_range_mvar: float  # over its capability curve
    q_percent: float  # of coordinatedReactiveControl; NaN without one


def share_voltage_control(case: Draft, units: list[UnitControl]) -> None:
    """`units` are in the order of the file."""
    regulators = [unit for unit in units if unit.gen.regulates]
    regulators.sort(key=lambda unit: not _has_range(unit))
    _settle_set_points(case, [unit.gen for unit in regulators if unit.gen.on])
    running_at: dict[int, list[UnitControl]] = defaultdict(list)
    for unit in units:
        if unit.gen.on:
            running_at[unit.gen.bus].append(unit)
    groups: dict[int, list[UnitControl]] = defaultdict(list)
    for unit in regulators:
        groups[_regulated_bus(unit.gen)].append(unit)
    for group in groups.values():
        if len({unit.gen.bus for unit in group}) > 1:
            _set_shares(group, running_at)


def _settle_set_points(case: Draft, gens: list[DraftGen]) -> None:
    """The units at a bus regulate one bus, and that has one set-point. The first unit decides."""
    first_at_bus: dict[int, DraftGen] = {}
    first_to_regulate: dict[int, DraftGen] = {}
    for gen in gens:
        remote_bus = first_at_bus.setdefault(gen.bus, gen).remote_bus
        differs, gen.remote_bus = remote_bus != gen.remote_bus, remote_bus
        v_set = first_to_regulate.setdefault(_regulated_bus(gen), gen).v_set
        if differs or abs(v_set - gen.v_set) > _SAME_SET_POINT_PU:
            case.notes.add("units whose voltage control conflicts with an earlier one's follow it", gen.name)
        gen.v_set = v_set


def _set_shares(group: list[UnitControl], running_at: dict[int, list[UnitControl]]) -> None:
    """By qPercent if all have one, else by reactive range if all have a real one, else equally.

    A bus's share counts all of its running units, even those that do not regulate.
    """
    holders = [unit for unit in group if unit.gen.on and _has_range(unit)] or group
    counted = [unit for bus in {unit.gen.bus for unit in holders} for unit in running_at[bus]] or group
    for weight in (_weight_by_percent, _weight_by_range):
        if all(map(weight, counted)):
            for unit in group:
                unit.gen.q_share = weight(unit) or fmean(map(weight, counted))
            for bus in {unit.gen.bus for unit in holders if unit.gen.on}:
                at_bus = [unit.gen for unit in running_at[bus] if unit.gen.regulates]
                scale = sum(map(weight, running_at[bus])) / sum(gen.q_share for gen in at_bus)
                for gen in at_bus:
                    gen.q_share *= scale
            return


def _weight_by_percent(unit: UnitControl) -> float:
    return unit.q_percent if unit.q_percent > 0 else 0.0


def _weight_by_range(unit: UnitControl) -> float:
    return (
        unit.widest_range_mvar if LEAST_RANGE_MVAR <= unit.widest_range_mvar <= _LARGEST_RANGE_MVAR else 0.0
    )


def _has_range(unit: UnitControl) -> bool:
    return unit.widest_range_mvar >= LEAST_RANGE_MVAR


def _regulated_bus(gen: DraftGen) -> int:
    return gen.bus if gen.remote_bus == OWN_BUS else gen.remote_bus
