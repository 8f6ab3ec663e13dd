"""What an operating point is made from, and the one rule for when two are the same. Light to import."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cases.studies.study import Study
from ..feeds.snapshot import Snapshot
from ..grid.model.network import Network
from .history import codec
from .history.entries import PackedStudy

if TYPE_CHECKING:
    from ..metrics.point import OperatingPoint


@dataclass(frozen=True, eq=False)
class PointInputs:
    """Equal inputs give the same operating point. Every cache of what is solved for a point is keyed by these.

    The time alone is not enough, because a feed may correct a snapshot's values or its whole case.
    """

    study: Study
    snapshot: Snapshot
    learned: Mapping[str, float] = field(default_factory=dict)  # key -> sigma
    changes: tuple[str, ...] = ()  # the what-if's

    @cached_property
    def _identity(self) -> Hashable:
        snapshot = self.snapshot
        return (
            _study_identity(self.study),
            snapshot.time,
            tuple(snapshot.values.items()),
            snapshot.network and _network_digest(snapshot.network),
            snapshot.warnings,
            tuple(self.learned.items()),
            self.changes,
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PointInputs) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        """The study travels packed: a worker unpacks it once, and its solvers keep their work on the network."""
        return _unpickled, (_packed(self.study), self.snapshot, self.learned, self.changes)


@lru_cache(maxsize=16)
def point_of(inputs: PointInputs) -> "OperatingPoint":
    """Recent points are kept, so that jobs on one point share its solves. This loads the solvers."""
    from .assess import operating_point

    return operating_point(inputs.study, inputs.changes, snapshot=inputs.snapshot, learned=inputs.learned)


@lru_cache(maxsize=2)
def _study_identity(study: Study) -> Hashable:
    return codec.pack_study(study), _network_digest(study.case)


@lru_cache(maxsize=2)
def _network_digest(network: Network) -> bytes:
    """A history's digest would do, but it compresses the network first, which is too slow for a key press."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if is_dataclass(part):
            for member in fields(part):
                if member.repr:  # which leaves out `names`, an index of the tables
                    add(getattr(part, member.name))
        elif isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode() + part.tobytes())
        else:
            digest.update(repr(part).encode())

    add(network)
    return digest.digest()


@lru_cache(maxsize=2)
def _packed(study: Study) -> PackedStudy:
    return PackedStudy(codec.pack_study(study), codec.pack_network(study.case))


def _unpickled(
    study: PackedStudy, snapshot: Snapshot, learned: Mapping[str, float], changes: tuple[str, ...]
) -> PointInputs:
    return PointInputs(codec.unpack_study(study.data, study.case.data), snapshot, learned, changes)
