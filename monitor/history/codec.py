"""Networks, studies, snapshots and assessments as a history keeps them: maps by name, never class layouts.

A member added in a later release needs a default, or a line here that supplies it.
"""

import hashlib
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, get_type_hints

import msgspec
import numpy as np

from ...cases.studies.study import Study, StudyFile
from ...feeds.snapshot import Snapshot
from ...grid.model.controls import Controls, ControlSteps
from ...grid.model.network import Branches, Buses, Converters, DcLines, Gens, Network, make_network
from ...grid.model.tables import make_table, stated_columns
from ...metrics import METRICS, NAMES
from ...metrics.labels import Kind, Labels
from ...metrics.records import Failed, Result, Skipped
from ..alarms.records import AlarmCondition
from ..alarms.standing import AlarmFindings
from ..assessment import Assessment
from .clock import from_stamp
from .packing import pack, pack_tables, pack_tightly, to_plain, unpack

DROPPED = "the history's retention has dropped this snapshot's detail"
_TABLES = {"buses": Buses, "branches": Branches, "gens": Gens, "dclines": DcLines}
_OPTIONAL_TABLES = {"converters": Converters, "controls": Controls, "control_steps": ControlSteps}
_OPTIONAL_MEMBERS = ("frequency_hz", "limited_reference")
_DTYPES = {"f": "<f8", "c": "<c16", "i": "<i8", "u": "<i8", "b": "|b1"}


class PackedNetwork(NamedTuple):
    digest: bytes
    data: bytes


def pack_network(network: Network) -> PackedNetwork:
    """Each column is a list of text, or `{dtype, shape, bytes}` in numpy's notation.

    What is optional is left out where the case does not use it.
    """
    plain: dict[str, Any] = {"base_mva": float(network.base_mva), "warnings": network.warnings}
    for name in _TABLES | _OPTIONAL_TABLES:
        table = getattr(network, name)
        if name in _TABLES or len(table):
            plain[name] = {column: _plain_column(values) for column, values in stated_columns(table).items()}
    plain |= {name: getattr(network, name) for name in _OPTIONAL_MEMBERS if getattr(network, name)}
    data = pack(plain)
    return PackedNetwork(hashlib.sha256(data).digest()[:16], data)


def _plain_column(column: Any) -> Any:
    if not isinstance(column, np.ndarray):
        return column
    dtype = _DTYPES[column.dtype.kind]
    return {"dtype": dtype, "shape": column.shape, "bytes": column.astype(dtype).tobytes()}


@lru_cache(maxsize=2)  # one object for one network, so that what the solvers keep of it is used again
def unpack_network(data: bytes) -> Network:
    plain = unpack(data)
    tables: dict[str, Any] = {
        name: make_table(table, **{column: _typed_column(values) for column, values in plain[name].items()})
        for name, table in (_TABLES | _OPTIONAL_TABLES).items()
        if name in plain
    }
    return make_network(
        plain["base_mva"],
        **tables,
        warnings=tuple(plain["warnings"]),
        **{name: plain[name] for name in _OPTIONAL_MEMBERS if name in plain},
    )


def _typed_column(plain: Any) -> Any:
    if isinstance(plain, list):
        return tuple(plain)
    return np.frombuffer(plain["bytes"], plain["dtype"]).reshape(plain["shape"]).copy()


def pack_study(study: Study) -> bytes:
    """The settings under the study file's own keys. The case is kept apart."""
    return pack({"settings": study.settings, "warnings": study.warnings})


@lru_cache(maxsize=2)
def unpack_study(data: bytes, case: bytes) -> Study:
    plain = unpack(data)
    return Study(
        msgspec.convert(plain["settings"], StudyFile), unpack_network(case), tuple(plain["warnings"])
    )


def pack_snapshot(snapshot: Snapshot, learned: Mapping[str, float]) -> bytes:
    return pack_tightly(
        {
            "keys": list(snapshot.values),
            "values": list(snapshot.values.values()),
            "held": snapshot.held,
            "warnings": snapshot.warnings,
            "learned": dict(learned),
        }
    )


def unpack_snapshot(stamp: int, data: bytes, network: bytes | None) -> tuple[Snapshot, dict[str, float]]:
    """The snapshot, and the sigmas that had been learned by its time."""
    plain = unpack(data)
    values = dict(zip(plain["keys"], plain["values"], strict=True))
    case = unpack_network(network) if network else None
    snapshot = Snapshot(from_stamp(stamp), values, tuple(plain["held"]), case, tuple(plain["warnings"]))
    return snapshot, plain["learned"]


def pack_conditions(findings: AlarmFindings, standing: tuple[AlarmCondition, ...]) -> bytes:
    return pack({"findings": findings, "standing": standing})


def unpack_conditions(data: bytes) -> tuple[AlarmFindings, tuple[AlarmCondition, ...]]:
    plain = unpack(data)
    return msgspec.convert(plain["findings"], AlarmFindings), msgspec.convert(
        plain["standing"], tuple[AlarmCondition, ...]
    )


def pack_assessment(assessment: Assessment) -> tuple[bytes, bytes]:
    """The outline, which is the JSON with each good result cut down to its status, and the detail: those results."""
    good = {name: result for name in NAMES if isinstance(result := getattr(assessment, name), Result)}
    outline = msgspec.to_builtins(msgspec.structs.replace(assessment, **dict.fromkeys(good)))
    for name, result in good.items():
        outline[name] = {"status": "ok", "assumed": result.assumed, "caveats": result.caveats}
    detail = to_plain(good)
    for _, rows in _labelled_tables(detail):
        for row in rows.values():
            del row["label"]  # the network has it, and is kept once
    return pack(outline), pack_tables(detail)


def _labelled_tables(plain: dict[str, Any]) -> Iterator[tuple[Kind, dict[str, dict[str, Any]]]]:
    for name, metric in METRICS.items():
        for table, kind in metric.labelled_tables.items():
            yield kind, plain.get(name, {}).get(table, {})


def plain_outline(outline: bytes) -> dict[str, Any]:
    return _in_order(unpack(outline))


def plain_assessment(outline: bytes, detail: bytes | None, labels: Labels) -> dict[str, Any]:
    """The JSON's object, with its members in their order."""
    plain = unpack(outline) | (unpack(detail) if detail else {})
    for kind, rows in _labelled_tables(plain):
        for key, row in rows.items():
            row["label"] = labels.label(kind, key)
    return _in_order(plain)


def _in_order(plain: dict[str, Any]) -> dict[str, Any]:
    return {name: plain.pop(name) for name in Assessment.__struct_fields__ if name in plain} | plain


def unpack_assessment(outline: bytes, detail: bytes | None, labels: Labels) -> Assessment:
    plain = plain_assessment(outline, detail, labels)
    results = {name: _result(name, plain.pop(name), detail is not None) for name in NAMES if name in plain}
    return msgspec.structs.replace(msgspec.convert(plain, Assessment), **results)


_RESULT_TYPES = get_type_hints(Assessment)


def _result(name: str, plain: dict[str, Any], whole: bool) -> Result | Skipped | Failed:
    if plain["status"] == "ok" and not whole:
        return Skipped(DROPPED)
    try:
        return msgspec.convert(plain, _RESULT_TYPES[name])
    except msgspec.ValidationError as error:
        return Failed(f"the recorded result cannot be read: {error}")
