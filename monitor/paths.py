"""Paths into an assessment, such as `trm/transfers/*/atc_mw`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from ..metrics import METRICS
from ..metrics.labels import Kind, Labels
from .assessment import Assessment

HEADLINES = tuple(f"{name}/{path}" for name, metric in METRICS.items() for path in metric.headlines)
_LABELLED_TABLES: dict[str, Kind] = {
    f"{name}/{table}/": kind
    for name, metric in METRICS.items()
    for table, kind in metric.labelled_tables.items()
}


class RowPath(NamedTuple):
    """A path through a row of a table of buses, branches, units or outages."""

    table: str  # with a `/` at its end
    kind: Kind
    key: str
    rest: str  # with a `/` at its start

    def __str__(self) -> str:
        return self.table + self.key + self.rest

    def labelled(self, labels: Labels) -> str:
        return self.table + labels.label(self.kind, self.key) + self.rest


def row_path(path: str, labels: Labels) -> RowPath | None:
    """The row may be named in any spelling, and its label may itself hold a `/`."""
    for table, kind in _LABELLED_TABLES.items():
        if path.startswith(table) and not path.startswith(f"{table}*/"):
            names = path.removeprefix(table).split("/")
            for count in range(len(names) - 1, 0, -1):
                if key := labels.key_for(kind, "/".join(names[:count])):
                    return RowPath(table, kind, key, "/" + "/".join(names[count:]))
    return None


def select(node: Any, pattern: str, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each (path, value) that a pattern matches. `*` is any one name; a name may itself hold a `/`."""
    if not pattern:
        yield prefix[:-1], node
        return
    name, _, rest = pattern.partition("/")
    if isinstance(node, msgspec.Struct):
        fields = node.__struct_fields__ + (("status",) if node.__struct_config__.tag else ())
        members = {field: getattr(node, field) for field in fields if name in (field, "*")}
    elif isinstance(node, dict):
        members = node
    elif isinstance(node, list | tuple):
        members = {str(index): item for index, item in enumerate(node)}
    else:
        return
    if name == "*":
        for each, member in members.items():
            yield from select(member, rest, f"{prefix}{each}/")
        return
    while name not in members and rest:
        more, _, rest = rest.partition("/")
        name = f"{name}/{more}"
    if name in members:
        yield from select(members[name], rest, f"{prefix}{name}/")


def headlines(assessment: Assessment) -> dict[str, float]:
    """The figures that are trended and exported, by path. One that is missing here was not computed."""
    return {
        path: float(value)
        for pattern in HEADLINES
        for path, value in select(assessment, pattern)
        if isinstance(value, int | float)
    }
