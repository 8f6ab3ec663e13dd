"""Resolving a feed's names, which are keys or the study's tags, to keys, and converting their values."""

import math
import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from ...cases.studies.study import Study
from ...decode.cells import Ambiguous, Cell, name_and_note, plain_name
from ...decode.display import printable, quoted
from ...decode.numbers import NumberParser
from ...errors import InputError, at, suggestion
from ...grid.model.changes import check_value
from ...grid.model.keys import EVERY, Key, elements_of, parse_key, split_key

_STATUS_WORDS = {
    **dict.fromkeys(["true", "on", "yes", "closed", "in", "inservice", "online", "running"], 1.0),
    **dict.fromkeys(
        ["false", "off", "no", "open", "out", "outofservice", "offline", "stopped", "tripped"], 0.0
    ),
}
_SCALES = {
    "MW": {"mw": 1, "kw": 1e-3, "gw": 1e3},
    "Mvar": {"mvar": 1, "mvars": 1, "kvar": 1e-3},
    "MVA": {"mva": 1, "mw": 1, "kva": 1e-3},
    "pu": {"pu": 1, "%": 0.01},
    "degrees": {"deg": 1, "degree": 1, "degrees": 1, "rad": math.degrees(1)},
}
UNIT_WORDS = {"kv", "v", "a", "ka", "w", "ohm", "mwh", "kwh"}.union(*_SCALES.values())
_WITH_UNIT = re.compile(r"(.*\d)\s*(%|[A-Za-z][A-Za-z.]{0,4})")
_MOST_NAMED = 5
_LONGEST_NAME = 500


class FedKey(NamedTuple):
    """A key that a column or tag sets, and the factor from the feed's numbers to the key's unit."""

    name: str  # the key as output spells it
    key: Key
    factor: float  # with the sign of a DC line that is named backwards
    converted: bool = False  # `factor` already converts the unit, so a unit stated later is ignored

    def in_unit(self, unit: str) -> "FedKey":
        """The same key, for values that are stated to be in `unit`."""
        word = "%" if unit.strip(" ()[]") == "%" else plain_name(unit)
        if not word or self.converted or self.key.kind == "param" or self.key.meaning.is_status:
            return self
        wanted = self.key.meaning.unit or "pu"
        if word not in _SCALES[wanted]:
            raise InputError(
                f"{self.name} is in {wanted}, not {quoted(unit)}; a tag with a factor can convert it"
            )
        return self._replace(factor=self.factor * _SCALES[wanted][word], converted=_SCALES[wanted][word] != 1)

    def value(self, cell: Cell, numbers: NumberParser) -> float:
        """The key's value. Raises `InputError` with the reason why the cell gives none."""
        factor = self.factor
        try:
            number = plain[0] if (plain := numbers.parse_plain([cell])) else numbers.parse(cell)
        except Ambiguous:
            raise
        except InputError:
            text = str(cell).strip()[:80]
            if self.key.meaning.is_status:
                if plain_name(text) not in _STATUS_WORDS:
                    raise
                return _STATUS_WORDS[plain_name(text)]
            match = _WITH_UNIT.fullmatch(text)
            if (
                not match
                or match[2].casefold().replace(".", "") not in UNIT_WORDS
                or self.key.kind == "param"
            ):
                raise
            number, factor = numbers.parse(match[1]), self.in_unit(match[2]).factor
        return check_value(self.key, number * factor + 0.0)


class KeyResolver:
    def __init__(self, study: Study) -> None:
        self._names = study.network.names
        self._parameters = {name.casefold(): name for name in study.settings.parameter}
        self._tags: dict[str, list[FedKey]] = defaultdict(list)
        self._tag_names = [tag.tag for tag in study.settings.feed.tags]
        for tag in study.settings.feed.tags:
            with at(f"feed.tags: {printable(tag.tag)}"):
                fed_key, others = self._fed_key(tag.key), self._tags[_folded(tag.tag)]
                if any(other.name == fed_key.name for other in others):
                    raise InputError(f"mapped to {fed_key.name} twice")
                others.append(
                    fed_key._replace(factor=fed_key.factor * tag.factor, converted=abs(tag.factor) != 1)
                )
        self.keys_for = lru_cache(maxsize=1 << 18)(self._keys_for)
        self.why_unused = lru_cache(maxsize=1 << 8)(self._why_unused)

    def unused_warnings(self, names: tuple[str, ...]) -> tuple[str, ...]:
        warnings = [f"{quoted(name)} is not used: {self.why_unused(name)}" for name in names[:_MOST_NAMED]]
        if others := names[_MOST_NAMED:]:
            listed = ", ".join(map(quoted, others[:10])) + (", ..." if len(others) > 10 else "")
            warnings.append(f"{len(others):,} more of the feed's names are not used: {listed}")
        return tuple(warnings)

    def _keys_for(self, name: str) -> tuple[FedKey, ...]:
        """The keys that a name sets: none if it is unknown."""
        for stem, unit in dict.fromkeys([(name, ""), name_and_note(name)]):
            try:
                found = self._tags.get(_folded(stem)) or (
                    [self._fed_key(stem)] if self._may_be_key(stem) else []
                )
                if found:
                    return tuple(fed_key.in_unit(unit) for fed_key in found)
            except InputError:
                continue
        return ()

    def _may_be_key(self, name: str) -> bool:
        """A quick test, since finding the nearest key for each of a historian's tags would take minutes."""
        kind, _, rest = name.partition(".")
        kind, element = kind.strip().casefold(), rest.rpartition(".")[0].strip()
        if len(name) > _LONGEST_NAME or kind not in ("load", "gen", "branch", "shunt", "dcline"):
            return kind in ("system", "area", "param") and len(name) <= _LONGEST_NAME
        return element == EVERY or element in elements_of(kind, self._names)

    def _why_unused(self, name: str) -> str:
        stem, unit = name_and_note(name[:_LONGEST_NAME])
        if _folded(stem) not in self._tags:
            try:
                split_key(stem)
            except InputError as error:
                bare = [
                    f"param.{each}"
                    for each in self._parameters.values()
                    if each.casefold() == stem.casefold()
                ]
                nearest = suggestion(stem, self._tag_names) or suggestion(f"param.{stem}", bare)
                return printable(
                    f"it is neither a key nor a tag{nearest or ';' + str(error).rpartition(';')[2]}"
                )
        try:
            for fed_key in self._tags.get(_folded(stem)) or [self._fed_key(stem)]:
                fed_key.in_unit(unit)
        except InputError as error:
            return printable(str(error))
        return "its name is too long"

    def _fed_key(self, text: str) -> FedKey:
        key = parse_key(text, self._names)
        if key.kind == "param":
            if key.element.casefold() not in self._parameters:
                nearest = suggestion(key.element, self._parameters.values())
                raise InputError(f"the study has no parameter {quoted(key.element)}{nearest}")
            key = key._replace(element=self._parameters[key.element.casefold()])
        return FedKey(str(key), key, float(key.sign))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()
