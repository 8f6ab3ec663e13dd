"""What passes between a dashboard and its worker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...feeds.snapshot import Snapshot


class Basis(NamedTuple):
    """What an operating point is made of, besides the study."""

    snapshot: Snapshot
    changes: tuple[str, ...] = ()
    learned: Mapping[str, float] | None = None


@dataclass(frozen=True)
class Job:
    """`function(*points, **arguments)`, or with `each` a list of `function(point, **arguments)`.

    The function is named, as `metrics.olb.plane:boundary`, so that the dashboard need not import the solvers.
    If it is a generator, each value that it yields is a reply, and a newer job in the same slot ends it.
    """

    function: str
    bases: tuple[Basis, ...]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    each: bool = False


class Reply(NamedTuple):
    value: Any = None
    error: str = ""
    final: bool = True
