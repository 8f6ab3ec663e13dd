"""An `[[alarm]]` of a study."""

from functools import cache
from importlib import import_module
from typing import Annotated, Literal

import msgspec
from msgspec import inspect

from ...errors import suggestion
from ...metrics import NAMES
from ...metrics.records import NotNegative, Setting


class AlarmRule(Setting, frozen=True):
    """It takes the place of any default with the same `of`; `enabled = false` leaves that path with none."""

    of: str
    below: float | None = None
    above: float | None = None
    priority: Literal["alarm", "warning"] = "alarm"
    deadband: NotNegative = 0.0
    delay_snapshots: Annotated[int, msgspec.Meta(ge=1)] = 1
    message: str = ""
    enabled: bool = True

    def __post_init__(self) -> None:
        if self.enabled and self.below is None and self.above is None:
            raise ValueError("give `below` or `above`")
        if self.below is not None and self.above is not None and self.below > self.above:
            raise ValueError("`below` is more than `above`, so the alarm would never end")
        if fault := _fault(_assessment_type(), self.of.split("/")):
            raise ValueError(f"of = '{self.of}': {fault}")


@cache
def _assessment_type() -> dict[str, inspect.Type]:
    modules = {name: import_module(f"...metrics.{name}.result", __package__) for name in NAMES}
    return {
        name: inspect.type_info(
            next(
                kind for word, kind in vars(module).items() if word.casefold().removesuffix("result") == name
            )
        )
        for name, module in modules.items()
    }


def _fault(kind: inspect.Type | dict[str, inspect.Type], names: list[str]) -> str:
    """Why the path cannot lead to a number, or nothing if it can."""
    match kind:
        case inspect.UnionType(types=options):
            return _least([_fault(option, names) for option in options])
        case inspect.FloatType() | inspect.IntType() | inspect.BoolType() if not names:
            return ""
        case _ if not names:
            return "that is not a number"
        case inspect.StructType(fields=fields):
            return _fault({field.name: field.type for field in fields}, names)
        case dict() if names[0] == "*":
            return _least([_fault(member, names[1:]) for member in kind.values()])
        case dict() if names[0] in kind:
            return _fault(kind[names[0]], names[1:])
        case dict():
            return f"there is no '{names[0]}'{suggestion(names[0], kind) or '; there are ' + ', '.join(kind)}"
        case inspect.DictType(value_type=item) | inspect.VarTupleType(item_type=item):
            lengths = range(1, 2 if names[0] == "*" else len(names) + 1)  # a name may itself hold a `/`
            return _least([_fault(item, names[length:]) for length in lengths])
    return f"nothing lies below '{names[0]}'"


def _least(faults: list[str]) -> str:
    return faults[0] if all(faults) else ""
