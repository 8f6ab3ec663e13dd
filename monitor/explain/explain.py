"""Splitting a margin's change among its causes.

Each switching is re-solved in turn. The effect of every other change is estimated from the margin's sensitivities.
Automatic devices are compared where the power flow has put them, not where the case stores them.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Floats
from ...grid.controls.positions import device_positions
from ...grid.model.changes import Change
from ...grid.model.key_families import COLUMN_FAMILIES, CONTINUOUS, EMERGENCY_RATING, FAMILIES, RATING, Family
from ...grid.model.keys import Key, elements_of, read_column
from ...grid.model.network import Network
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ...metrics.margin import Margin
from ...metrics.point import OperatingPoint
from ..assess import margins_of
from .result import Account, Explanation, Move

_MOST_SWITCHED_ALONE = 6  # more than these are re-solved together
_MOST_LISTED = 200
_NOTICEABLE = 1e-6


def explain(before: OperatingPoint, after: OperatingPoint) -> Explanation:
    moves = _moves(before, after)
    start, end = ({margin.name: margin for margin in margins_of(point)} for point in (before, after))
    parts: dict[str, dict[str, float]] = {name: {} for name in end if name in start}
    note = "" if parts else "no margin could be computed for both snapshots"
    if _elements(before.network) != _elements(after.network):
        note = "the two networks have different elements, so the change is not split among causes"
    elif parts:
        switched, point = start, before
        for cause, point in _switching(before, moves):
            margins = {margin.name: margin for margin in margins_of(point)}
            for name in parts.keys() & margins.keys():
                parts[name][cause] = margins[name].mw - switched[name].mw
            switched = switched | margins
        networks = _solved_networks(point, after)  # a switching's effect includes the devices that it moves
        for name in parts:
            parts[name] |= _first_order_effects(*networks, switched[name], end[name])
    accounts = {name: _account(start[name], end[name], found) for name, found in parts.items()}
    listed = {key: move for n, (key, move) in enumerate(moves.items()) if n < _MOST_LISTED or move.by_itself}
    return Explanation(listed, accounts, note)


def _solved_networks(before: OperatingPoint, after: OperatingPoint) -> tuple[Network, Network]:
    """With their devices as solved, unless one of the two has no solution."""
    try:
        return before.flow.network, after.flow.network
    except NoSolution:
        return before.network, after.network


def _automatic_keys(point: OperatingPoint) -> set[str]:
    try:
        return {device.key for device in device_positions(point.flow) if device.automatic}
    except NoSolution:
        return set()


def _account(start: Margin, end: Margin, parts: dict[str, float]) -> Account:
    largest = sorted(parts.items(), key=lambda part: -abs(part[1]))
    listed = {cause: mw for cause, mw in largest[:_MOST_LISTED] if abs(mw) > 0.005}
    if others_mw := sum(mw for _, mw in largest[_MOST_LISTED:]):
        listed["all smaller moves"] = others_mw
    return Account(start.mw, end.mw, start.limit, end.limit, listed, end.mw - start.mw - sum(listed.values()))


def _elements(network: Network) -> tuple[tuple[str, ...], ...]:
    names = network.names
    return names.bus.keys, names.branch.keys, names.gen.keys, names.dcline.keys


def _column(network: Network, family: Family) -> Floats:
    return read_column(network, family).astype(float)


def _own_move(before: Network, after: Network, family: Family) -> Floats:
    """The sensitivity to a rating is that to both ratings of the branch, which leaves only the rest of the other."""
    move = _column(after, family) - _column(before, family)
    return move - _own_move(before, after, RATING) if family == EMERGENCY_RATING else move


def _moves(before: OperatingPoint, after: OperatingPoint) -> dict[str, Move]:
    moves, networks, automatic = {}, _solved_networks(before, after), _automatic_keys(after)
    for family in COLUMN_FAMILIES:
        (kind, quantity), meaning = family, FAMILIES[family]
        old, new = (
            dict(zip(elements_of(kind, network.names).keys, _column(network, family).tolist(), strict=True))
            for network in networks
        )
        for label in old | new:
            move = Move(
                old.get(label, math.nan),
                new.get(label, math.nan),
                meaning.unit,
                meaning.is_status,
            )
            if abs(move.after - move.before) > _NOTICEABLE or (
                move.switching and math.isnan(move.after + move.before)
            ):
                if family == EMERGENCY_RATING and moves.get(str(Key(kind, label, "rating"))) == move:
                    continue  # it only followed the rating
                key = str(Key(kind, label, quantity))
                moves[key] = move._replace(by_itself=key in automatic)
    for name, parameter in after.settings.parameter.items():
        earlier, later = (point.fed.get(name, parameter.value) for point in (before, after))
        if earlier is not None and later is not None and earlier != later:
            moves[f"param.{name}"] = Move(earlier, later, "")

    def size(move: Move) -> float:
        """In MW or the like; a per-unit move counts by its hundredths."""
        return (
            math.inf
            if move.switching
            else abs(move.after - move.before) * (1 if move.unit.startswith("M") else 100)
        )

    return dict(sorted(moves.items(), key=lambda item: -size(item[1])))


def _switching(point: OperatingPoint, moves: dict[str, Move]) -> Iterator[tuple[str, OperatingPoint]]:
    changes = [Change(key, move.after) for key, move in moves.items() if move.switching]
    if len(changes) > _MOST_SWITCHED_ALONE:
        yield f"{len(changes)} switchings", point.changed(changes)
        return
    for change in changes:
        point = point.changed([change])
        yield change.key, point


def _first_order_effects(before: Network, after: Network, start: Margin, end: Margin) -> dict[str, float]:
    """Each move times the mean of its sensitivity at the two ends. A margin held at 0 has none."""
    ends: list[Sensitivities] = [
        found for margin in (start, end) if margin.mw > 0 and (found := margin.sensitivities())
    ]
    parts = {}
    for family in CONTINUOUS if ends else ():
        with np.errstate(invalid="ignore"):  # a Pmax may be infinite in both
            effect = np.nan_to_num(
                np.mean([each[family] for each in ends], axis=0) * _own_move(before, after, family)
            )
        kind, quantity = family
        keys = elements_of(kind, after.names).keys
        parts |= {str(Key(kind, keys[row], quantity)): float(effect[row]) for row in np.flatnonzero(effect)}
    return parts
