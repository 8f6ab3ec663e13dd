"""Everything that a feed has said about one time."""

from array import array
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby
from operator import attrgetter

from ...grid.model.network import Network
from ..parsing.reading import Reading


@dataclass(frozen=True)
class Update:
    time: datetime
    values: dict[str, float] = field(default_factory=dict)
    bad: dict[str, str] = field(default_factory=dict)  # key -> why it has no good value
    warnings: tuple[str, ...] = ()
    network: Network | None = None
    case_digest: int = 0  # of the file that `network` came from
    parts: tuple[int, ...] = ()  # the digest of what each file said, where several did

    @property
    def digest(self) -> int:
        numbers = array("d", self.values.values()).tobytes()  # -1.0 and -2.0 have the same hash
        return hash((tuple(self.values), numbers, tuple(self.bad), self.case_digest))

    @property
    def size(self) -> int:
        """Roughly how many numbers it keeps in memory."""
        return len(self.values) + (30 * len(self.network.buses) if self.network else 0)

    def corrected_by(self, later: "Update") -> "Update":
        bad = {key: cause for key, cause in self.bad.items() if key not in later.values}
        return replace(
            later if later.network else self,
            values=self.values | later.values,
            bad=bad | later.bad,
            warnings=tuple(dict.fromkeys(self.warnings + later.warnings)),
        )


def merged(readings: list[Reading]) -> Update:
    """The readings of one time. Where two disagree the later stands, with a warning."""
    values: dict[str, float] = {}
    bad: dict[str, str] = {}
    warnings: dict[str, None] = {}
    time, clash = datetime.min, ""
    for reading in readings:
        time, pairs = reading.time, zip(reading.keys, reading.values, strict=True)
        if values or bad:
            for key, value in pairs:
                if values.get(key, value) != value and not clash:
                    clash = f"the feed gives this time twice, {key} as {values[key]:g} and {value:g}; the later is used"
                values[key] = value
                bad.pop(key, None)
        else:
            values.update(pairs)
        if reading.bad or reading.warnings:
            bad.update(reading.bad)
            warnings.update(dict.fromkeys(reading.warnings))
    parts = ()
    if readings[0].origin != readings[-1].origin:
        parts = tuple(merged(list(part)).digest for _, part in groupby(readings, attrgetter("origin")))
    return Update(time, values, bad, (*warnings, clash) if clash else tuple(warnings), parts=parts)
