"""Splitting a margin's change among its causes.

Each switching is re-solved in turn. The effect of every other change is estimated from the margin's sensitivities.
Automatic devices are compared where the power flow has put them, not where the case stores them.
Keys are spelled with labels here, since an explanation is only for people.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Floats
from ...grid.controls.positions import device_positions
from ...grid.model.changes import Change
from ...grid.model.key_families import (
    COLUMN_FAMILIES,
    CONTINUOUS,
    EMERGENCY_RATING,
    FAMILIES,
    LOAD_P,
    LOAD_Q,
    RATING,
    Family,
)
from ...grid.model.keys import Key, elements_of, read_column
from ...grid.model.network import Network
from ...grid.powerflow.sensitivity import Sensitivities
from ...grid.powerflow.settings import NoSolution
from ...metrics.margin import Margin
from ...metrics.point import OperatingPoint
from ..assess import margins_of
from .pairing import AFTER, BEFORE, Pairing, pairing, topology_change
from .result import Account, Explanation, Move

_MOST_SWITCHED_ALONE = 6  # more than these are re-solved together
_MOST_LISTED = 200
_NOTICEABLE = 1e-6
_INJECTIONS = (LOAD_P, LOAD_Q, ("shunt", "q"))


def explain(before: OperatingPoint, after: OperatingPoint) -> Explanation:
    # A what-if that trips something starts from the solved outputs, under another balance rule.
    if before.settings.powerflow != after.settings.powerflow:
        before = before.as_dispatched()
    moves = _moves(before, after)
    start, end = ({margin.name: margin for margin in margins_of(point)} for point in (before, after))
    parts: dict[str, dict[str, float]] = {name: {} for name in end if name in start}
    note = "" if parts else "no margin could be computed for both snapshots"
    if topology := topology_change(before.network, after.network):
        note = f"{note}; {topology}" if note else f"{topology}: what that did is in the unexplained part"
    if parts:
        switched, point = start, before
        for cause, point in _switching(before, after):
            margins = {margin.name: margin for margin in margins_of(point)}
            for name in parts.keys() & margins.keys():
                parts[name][cause] = margins[name].mw - switched[name].mw
            switched = switched | margins
        networks = _solved_networks(point, after)  # a switching's effect includes the devices that it moves
        for name in parts:
            parts[name] |= _first_order_effects(*networks, switched[name], end[name])
    accounts = {name: _account(start[name], end[name], found) for name, found in parts.items()}
    listed = {
        key: move
        for n, (key, move) in enumerate(moves.items())
        if n < _MOST_LISTED or move.switching or move.by_itself
    }
    return Explanation(listed, accounts, note)


def _solved_networks(before: OperatingPoint, after: OperatingPoint) -> tuple[Network, Network]:
    """With their devices as solved, unless one of the two has no solution."""
    try:
        return before.flow.network, after.flow.network
    except NoSolution:
        return before.network, after.network


def _automatic_keys(point: OperatingPoint) -> set[str]:
    try:
        return {point.labels.key(device.key) for device in device_positions(point.flow) if device.automatic}
    except NoSolution:
        return set()


def _account(start: Margin, end: Margin, parts: dict[str, float]) -> Account:
    largest = sorted(parts.items(), key=lambda part: -abs(part[1]))
    listed = {cause: mw for cause, mw in largest[:_MOST_LISTED] if abs(mw) > 0.005}
    if others_mw := sum(mw for _, mw in largest[_MOST_LISTED:]):
        listed["all smaller moves"] = others_mw
    return Account(start.mw, end.mw, start.limit, end.limit, listed, end.mw - start.mw - sum(listed.values()))


def _columns(before: Network, after: Network, family: Family, paired: Pairing) -> tuple[Floats, Floats]:
    return paired.spread(read_column(before, family), BEFORE), paired.spread(
        read_column(after, family), AFTER
    )


def _own_move(before: Network, after: Network, family: Family, paired: Pairing) -> Floats:
    """The sensitivity to a rating is that to both ratings of the branch, which leaves only the rest of the other."""
    old, new = _columns(before, after, family, paired)
    if family in _INJECTIONS:  # load that passes to a new bus is then taken off one and put on the other
        old, new = np.nan_to_num(old), np.nan_to_num(new)
    move = new - old
    return move - _own_move(before, after, RATING, paired) if family == EMERGENCY_RATING else move


def _moves(before: OperatingPoint, after: OperatingPoint) -> dict[str, Move]:
    moves, networks, automatic = {}, _solved_networks(before, after), _automatic_keys(after)
    for family in COLUMN_FAMILIES:
        (kind, quantity), meaning = family, FAMILIES[family]
        paired = pairing(kind, *networks)
        old, new = _columns(*networks, family, paired)
        with np.errstate(invalid="ignore"):  # a Pmax may be infinite in both
            differs = (
                np.abs(np.nan_to_num(new) - np.nan_to_num(old) if meaning.is_status else new - old)
                > _NOTICEABLE
            )
        for place in np.flatnonzero(differs).tolist():
            label = paired.labels[place]
            move = Move(float(old[place]), float(new[place]), meaning.unit, meaning.is_status)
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


def _switching(point: OperatingPoint, after: OperatingPoint) -> Iterator[tuple[str, OperatingPoint]]:
    """Each cause, and the earlier point with it and those before it. Only what both networks have can be switched."""
    changes: dict[str, Change] = {}
    for family in (family for family in COLUMN_FAMILIES if FAMILIES[family].is_status):
        kind, quantity = family
        paired, keys = (
            pairing(kind, point.network, after.network),
            elements_of(kind, point.network.names).keys,
        )
        old, new = _columns(point.network, after.network, family, paired)
        for place in np.flatnonzero(paired.in_both & (old != new)).tolist():
            key = Key(kind, keys[paired.rows[BEFORE][place]], quantity)
            changes[str(key._replace(element=paired.labels[place]))] = Change(str(key), float(new[place]))
    if len(changes) > _MOST_SWITCHED_ALONE:
        yield f"{len(changes)} switchings", point.changed(changes.values())
        return
    for cause, change in changes.items():
        point = point.changed([change])
        yield cause, point


def _first_order_effects(before: Network, after: Network, start: Margin, end: Margin) -> dict[str, float]:
    """Each move times the mean of its sensitivity at the two ends. A margin held at 0 has none."""
    ends: dict[int, Sensitivities] = {
        side: found
        for side, margin in ((BEFORE, start), (AFTER, end))
        if margin.mw > 0 and (found := margin.sensitivities())
    }
    parts = {}
    for family in CONTINUOUS if ends else ():
        kind, quantity = family
        paired = pairing(kind, before, after)
        slopes = np.array([paired.spread(each[family], side) for side, each in ends.items()])
        with np.errstate(
            invalid="ignore"
        ):  # a Pmax may be infinite in both, and an element absent at either end
            slope = np.nansum(slopes, axis=0) / np.count_nonzero(~np.isnan(slopes), axis=0)
            effect = np.nan_to_num(slope * _own_move(before, after, family, paired))
        parts |= {
            str(Key(kind, paired.labels[at], quantity)): float(effect[at]) for at in np.flatnonzero(effect)
        }
    return parts
