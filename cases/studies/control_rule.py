"""A `[[control]]` of a study: shunts, taps or phase shifters that are automatic though the case does not say so."""

from collections.abc import Callable, Iterable
from typing import Annotated

import msgspec

from ...errors import InputError, UnknownElement, at
from ...grid.controls.declared import Declaration, candidates, with_devices
from ...grid.model.controls import KEY_FAMILIES, SHIFTER, SHUNT, TAP
from ...grid.model.keys import EVERY, Key, parse_key, read_key, split_key
from ...grid.model.network import Network
from ...metrics.records import Setting


class ControlRule(Setting, frozen=True):
    of: str
    band: tuple[float, float] | None = None  # pu; for a phase shifter, MW into the from end
    range: tuple[float, float] | None = None  # in the key's own unit
    steps: Annotated[int, msgspec.Meta(ge=0, le=1000)] | None = None
    bus: int | str | None = None

    def __post_init__(self) -> None:
        if split_key(self.of).family not in KEY_FAMILIES:
            raise ValueError(f"'{self.of}' should be shunt.BUS.q, branch.BRANCH.tap or branch.BRANCH.shift")
        if self.band and not self.band[0] <= self.band[1]:
            raise ValueError("`band` must go from low to high")
        if self.band and self.kind != SHIFTER and not (self.band[0] > 0 and self.band[1] < 2):
            raise ValueError("`band` is a voltage in pu, such as [0.98, 1.02]")
        if self.range and not -1e6 < self.range[0] < self.range[1] < 1e6:
            raise ValueError("`range` must go from low to high")
        if self.range and self.kind == TAP and not (self.range[0] > 0.1 and self.range[1] < 10):
            raise ValueError("a tap's `range` is of ratios, such as [0.9, 1.1]")
        if self.steps == 0 and self.kind != SHUNT:
            raise ValueError("only a shunt can be continuous: give 1 or more `steps`")
        if self.bus is not None and self.kind == SHIFTER:
            raise ValueError("a phase shifter regulates its own flow, so it takes no `bus`")

    @property
    def kind(self) -> int:
        return KEY_FAMILIES.index(split_key(self.of).family)


def with_controls(
    case: Network, rules: Iterable[ControlRule], missing: Callable[[str], None] | None = None
) -> Network:
    """A rule that names an element overrides a `*`, which leaves the case's own devices as they are.

    An element that the case lacks is an error, unless `missing` is there to hear of it.
    """
    declared: dict[tuple[int, int], Declaration] = {}
    own = set(zip(case.controls.kind.tolist(), case.controls.element.tolist(), strict=True))
    seen: set[tuple[str, str, str]] = set()
    for rule in sorted(rules, key=lambda rule: split_key(rule.of).element != EVERY):
        try:
            with at(f"control '{rule.of}'"):
                key = parse_key(rule.of, case.names)
                bus = None if rule.bus is None else case.names.bus.row(str(rule.bus))
                elements = [key.row]
                if key.element == EVERY:
                    found = candidates(case, rule.kind).tolist()
                    elements = [element for element in found if (rule.kind, element) not in own]
                    if not found and not any(kind == rule.kind for kind, _ in own):
                        raise UnknownElement("the case has no such device: name the element that has one")
                else:
                    _check_named(rule, key, case, (rule.kind, key.row) in own)
                if key[:3] in seen:
                    raise InputError(f"{key} has a [[control]] already")
                seen.add(key[:3])
        except UnknownElement as error:
            if missing is None:
                raise
            missing(str(error))
            continue
        declaration = Declaration(rule.band, rule.range, rule.steps, bus)
        declared |= {(rule.kind, element): declaration for element in elements}
    with at("control"):
        return with_devices(case, declared) if declared else case


def _check_named(rule: ControlRule, key: Key, case: Network, automatic: bool) -> None:
    position = read_key(case, key)
    if automatic:
        if rule.range or rule.steps is not None or rule.bus is not None:
            raise InputError(
                "the case makes this device automatic already, so only its `band` can be changed"
            )
    elif rule.range and not rule.range[0] <= position <= rule.range[1]:
        raise InputError(f"`range` must include the case's own {position:g}")
    elif rule.kind == SHIFTER and not (rule.band or case.branches.rating_mva[key.row]):
        raise InputError("the branch has no rating to keep within: give its `band` in MW")
