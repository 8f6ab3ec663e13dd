"""The uncertain parameters of one operating point: independent, and each centred on its present value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...errors import InputError, UnknownElement, suggestion
from ...grid.arrays import Flags, Floats, Ints
from ...grid.model.changes import Change, apply_changes
from ...grid.model.key_families import ANY_NUMBER, EMERGENCY_RATING, FAMILIES, RATING, Family
from ...grid.model.keys import EVERY, Key, expand, parse_key, read_key
from ...grid.model.names import Names
from ...grid.model.network import Network
from ..settings import Settings
from .settings import Uncertainty

DEFAULT_PERCENT = 2.0
_DEFAULT = (Uncertainty("load.*.p", percent=DEFAULT_PERCENT),)
_BY_KEY = ("scale", "load", "v", "emergency_rating")  # quantities that are more than a row of a column


@dataclass(frozen=True, eq=False)
class UncertainParameters:
    """`size` is a sigma, or for a binary parameter its move. None of them is 0."""

    keys: list[Key]
    names: list[str]
    size: Floats
    probability: Floats  # that a binary one moves
    uniform: Flags
    binary: Flags
    assumed: tuple[str, ...]

    @property
    def sigma(self) -> Floats:
        return np.abs(self.size) * np.where(
            self.binary, np.sqrt(self.probability * (1 - self.probability)), 1.0
        )

    def sample(self, random: "np.random.Generator") -> Floats:
        normal, even = random.standard_normal(len(self.size)), random.random(len(self.size))
        continuous = np.where(self.uniform, math.sqrt(3) * (2 * even - 1), normal)
        return self.size * np.where(self.binary, even < self.probability, continuous)

    @cached_property
    def families(self) -> dict[Family, Ints]:
        """For each family that is one column, (3, parameters): their places here, rows there, and signs."""
        places: dict[Family, list[tuple[int, int, int]]] = {}
        for place, key in enumerate(self.keys):
            if key.meaning.table:
                places.setdefault(key.family, []).append((place, key.row, key.sign))
        return {family: np.array(found).T for family, found in places.items()}

    @cached_property
    def totals(self) -> list[int]:
        """The places of those that scale many loads together."""
        return [place for place, key in enumerate(self.keys) if key.kind in ("system", "area")]

    def moved(self, network: Network, moves: Floats) -> Network:
        """The network with each parameter off its present value by so much. Both ratings of a branch move."""
        keyed = [at for at, key in enumerate(self.keys) if key.quantity in _BY_KEY and moves[at]]
        floors = (-0.999 * abs(read_key(network, self.keys[at])) for at in keyed)
        changes = [
            Change(self.names[at], max(moves[at], floor), "+=")
            for at, floor in zip(keyed, floors, strict=True)
        ]
        network = apply_changes(network, changes)
        for family, (places, rows, signs) in self.families.items():
            if family[1] in _BY_KEY:
                continue
            meaning = FAMILIES[family]
            table_name, name = meaning.table, meaning.column
            table, columns = getattr(network, table_name), {}
            for each in (name, "emergency_mva") if family == RATING else (name,):
                column = columns[each] = getattr(table, each).copy()
                before, after = column[rows], column[rows] + moves[places] * signs
                keeps = meaning.rule is not ANY_NUMBER and not meaning.is_status  # it may not cross 0
                column[rows] = np.where(before * after > 0, after, before * 1e-3) if keeps else after
            network = replace(network, **{table_name: replace(table, **columns)})
        return network


def uncertain_key(text: str, settings: Settings, names: Names) -> Key:
    """A key of the network, or the key that a parameter of the study stands for."""
    key = parse_key(text, names)
    if key.kind != "param":
        return key
    for name, parameter in settings.parameter.items():
        if name.casefold() == key.element.casefold():
            if parameter.of is None or parameter.section:
                raise InputError(f"parameter {name} does not stand for a key of the network")
            return parse_key(parameter.of, names)
    raise InputError(
        f"the study has no parameter '{key.element}'{suggestion(key.element, settings.parameter)}"
    )


def parameters_of(
    network: Network, settings: Settings, learned: Mapping[str, float], missing: list[str]
) -> UncertainParameters:
    """A named element overrides a `*`. Elements that the network lacks are added to `missing`."""
    chosen: dict[str, tuple[Key, Uncertainty]] = {}
    for uncertainty in settings.trm.uncertainty or _DEFAULT:
        try:
            key = uncertain_key(uncertainty.of, settings, network.names)
        except UnknownElement as error:
            missing.append(f"trm.uncertainty '{uncertainty.of}' is left out: {error}")
            continue
        for name, each in _expanded(key, network.names):
            if key.element != EVERY or name not in chosen:
                chosen[name] = each, uncertainty
    taken: list[tuple[Key, str, Uncertainty, float]] = []
    unlearned, regulated = 0, set()
    for name, (key, uncertainty) in chosen.items():
        size = _stated_size(uncertainty, key, network)
        if not _can_move(key, network) or uncertainty.probability == 0:
            continue
        if key.quantity == "v":  # the units at a bus have one voltage between them
            if network.gens.bus[key.row] in regulated:
                continue
            regulated.add(network.gens.bus[key.row])
        if uncertainty.distribution == "history":
            unlearned += name not in learned and size != 0
            size = learned.get(name, size)
        if size:
            taken.append((key, name, uncertainty, size))
    assumed = []
    if not settings.trm.uncertainty:
        assumed.append(f"no uncertainty is stated, so each load is normal with {DEFAULT_PERCENT:g} %")
    if unlearned:
        fallback = f"each has its stated size, or {DEFAULT_PERCENT:g} %"
        assumed.append(f"too little history for {unlearned} of the uncertainties: {fallback}")
    return UncertainParameters(
        keys=[key for key, *_ in taken],
        names=[name for _, name, *_ in taken],
        size=np.array([size for *_, size in taken]),
        probability=np.array([stated.probability or 0.0 for *_, stated, _ in taken]),
        uniform=np.array([stated.distribution == "uniform" for *_, stated, _ in taken], bool),
        binary=np.array([stated.distribution == "binary" for *_, stated, _ in taken], bool),
        assumed=tuple(assumed),
    )


def _can_move(key: Key, network: Network) -> bool:
    """A unit that is off stays off, and a branch with no rating gets none."""
    if key.kind == "gen":
        return bool(network.gens.on[key.row])
    return key.family not in (RATING, EMERGENCY_RATING) or read_key(network, key) != 0


@lru_cache(maxsize=64)
def _expanded(key: Key, names: Names) -> list[tuple[str, Key]]:
    return [(str(each), each) for each in expand(key, names)]


def _stated_size(uncertainty: Uncertainty, key: Key, network: Network) -> float:
    """A binary parameter with no size falls to 0, which for a status is an outage."""
    present, distribution = read_key(network, key), uncertainty.distribution
    if uncertainty.amount is not None:
        size = uncertainty.amount
    elif uncertainty.percent is not None:
        size = abs(present) * uncertainty.percent / 100
    else:
        size = -present if distribution == "binary" else abs(present) * DEFAULT_PERCENT / 100
    return size / math.sqrt(3) if distribution == "uniform" else size
