"""An `[[alarm]]` of a study."""

from functools import cache
from typing import Annotated, Literal

import msgspec
from msgspec import inspect

from ...errors import suggestion
from ...metrics import METRICS
from ...metrics.records import NotNegative, Setting


class AlarmRule(Setting, frozen=True):
    """A rule replaces any default alarm on the same path. With `enabled = false`, the path has no alarm at all."""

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
        if error := _path_error(_result_types(), self.of.split("/")):
            raise ValueError(f"of = '{self.of}': {error}")


@cache
def _result_types() -> dict[str, inspect.Type]:
    return {name: inspect.type_info(metric.result) for name, metric in METRICS.items()}


def _path_error(kind: inspect.Type | dict[str, inspect.Type], names: list[str]) -> str:
    """Why the path cannot lead to a number, or an empty string if it can."""
    match kind:
        case inspect.UnionType(types=options):
            return _error_unless_one_fits([_path_error(option, names) for option in options])
        case inspect.FloatType() | inspect.IntType() | inspect.BoolType() if not names:
            return ""
        case _ if not names:
            return "that is not a number"
        case inspect.StructType(fields=fields):
            return _path_error({field.name: field.type for field in fields}, names)
        case dict() if names[0] == "*":
            return _error_unless_one_fits([_path_error(member, names[1:]) for member in kind.values()])
        case dict() if names[0] in kind:
            return _path_error(kind[names[0]], names[1:])
        case dict():
            return f"there is no '{names[0]}'{suggestion(names[0], kind) or '; there are ' + ', '.join(kind)}"
        case inspect.DictType(value_type=item) | inspect.VarTupleType(item_type=item):
            lengths = range(1, 2 if names[0] == "*" else len(names) + 1)  # a name may itself hold a `/`
            return _error_unless_one_fits([_path_error(item, names[length:]) for length in lengths])
    return f"nothing lies below '{names[0]}'"


def _error_unless_one_fits(errors: list[str]) -> str:
    return errors[0] if all(errors) else ""
