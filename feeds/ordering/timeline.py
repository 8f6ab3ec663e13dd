"""Readings to complete snapshots: values carried forward, repeats dropped, late data put in its place."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import groupby, islice
from operator import attrgetter
from typing import NamedTuple

from ...grid.model.network import Network
from ..feed import Problem
from ..parsing.reading import FeedReading
from ..snapshot import Snapshot
from .spool import microseconds

# A late update is placed exactly among this many of the newest snapshots, or fewer if they are large.
_LONGEST_WINDOW, _SHORTEST_WINDOW = 256, 4
_LARGE_WINDOW_NUMBERS = 100_000
_MOST_EXPLAINED = 3  # held keys whose cause is in a snapshot's warnings
_MOST_DIGESTS = 1024  # for one time
_WHOLE_CASE = ""  # the key under which the time of the latest whole case is recorded
KeyLabel = Callable[[str], str]  # a key as messages spell it


@dataclass(frozen=True)
class Update:
    """Everything that a feed has said about one time."""

    time: datetime
    values: dict[str, float] = field(default_factory=dict)
    bad: dict[str, str] = field(default_factory=dict)  # key -> why it has no good value
    warnings: tuple[str, ...] = ()
    network: Network | None = None
    case_digest: int = 0  # of the file that `network` came from
    document_digests: tuple[int, ...] = ()  # one for each file or message, where several were merged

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


def merge_readings(readings: list[FeedReading], key_label: KeyLabel = str) -> Update:
    """Merge the readings of one time. Where two disagree the later wins, with a warning."""
    values: dict[str, float] = {}
    bad: dict[str, str] = {}
    warnings: dict[str, None] = {}
    time, conflict = datetime.min, ""
    for reading in readings:
        time, pairs = reading.time, zip(reading.keys, reading.values, strict=True)
        if values or bad:
            for key, value in pairs:
                if values.get(key, value) != value and not conflict:
                    conflict = f"the feed gives this time twice, {key_label(key)} as {values[key]:g} and {value:g}; the later is used"
                values[key] = value
                bad.pop(key, None)
        else:
            values.update(pairs)
        if reading.bad or reading.warnings:
            bad.update(reading.bad)
            warnings.update(dict.fromkeys(reading.warnings))
    document_digests = ()
    if readings[0].document_id != readings[-1].document_id:
        document_digests = tuple(
            merge_readings(list(part)).digest for _, part in groupby(readings, attrgetter("document_id"))
        )
    return Update(
        time,
        values,
        bad,
        (*warnings, conflict) if conflict else tuple(warnings),
        document_digests=document_digests,
    )


_EMPTY = Update(datetime.min.replace(tzinfo=UTC))


class _Entry(NamedTuple):
    update: Update  # what the feed gave for this time
    state: Update  # that, with the values of all earlier times carried forward


class Timeline:
    """Keeps a window of the newest updates, so that a late one can correct the snapshots after it.

    Call `add` for each update of a pass, in time order, and then `flush`.
    """

    def __init__(self, label: str, key_label: KeyLabel) -> None:
        self._label, self._key_label = label, key_label
        self._window: list[_Entry] = []
        self._window_numbers = 0
        self._first_stale = 0  # from this index on, a late update may have outdated the states
        self._before_window = _EMPTY  # the state before the window's oldest entry
        self._last_fed: dict[str, datetime] = {}  # when each key of that state was last fed
        self._times, self._digests = array("q"), array("q")  # of every update, in time order

    @property
    def newest(self) -> datetime | None:
        return self._window[-1].update.time if self._window else None

    def is_repeat(self, update: Update) -> bool:
        """Whether this equals the last update for its time."""
        return self._digests_at(update.time)[-1:] == [update.digest]

    def add(self, update: Update) -> Iterator[Snapshot | Problem]:
        """Yield the earlier snapshots that late updates have changed, then this one's. A repeat yields none."""
        digest, known = update.digest, self._digests_at(update.time)
        if known[-1:] == [digest]:
            return
        if update.time <= self._before_window.time:
            yield from self._add_before_window(update, known)
            return
        index = bisect_left(self._window, update.time, key=lambda entry: entry.update.time)
        digests = [*update.document_digests, digest]
        if index < len(self._window) and self._window[index].update.time == update.time:
            update = self._window[index].update.corrected_by(update)
            digests.append(update.digest)
            self._window[index] = self._window[index]._replace(update=update)
        else:
            self._window.insert(index, _Entry(update, _EMPTY))
        self._record_digests(update.time, digests, known)
        self._first_stale = min(self._first_stale, index)
        yield from self._recompute(index + 1)
        self._trim_window()

    def flush(self) -> Iterator[Snapshot]:
        """Yield the remaining snapshots that late updates have changed."""
        yield from self._recompute(len(self._window))
        self._trim_window()

    def _digests_at(self, time: datetime) -> list[int]:
        key = microseconds(time)
        return self._digests[bisect_left(self._times, key) : bisect_right(self._times, key)].tolist()

    def _record_digests(self, time: datetime, digests: list[int], known: list[int]) -> None:
        digests = list(dict.fromkeys(reversed(known + digests)))[:_MOST_DIGESTS][::-1]
        key = microseconds(time)
        start = bisect_left(self._times, key)
        self._times[start : start + len(known)] = array("q", [key] * len(digests))
        self._digests[start : start + len(known)] = array("q", digests)

    def _recompute(self, end: int) -> Iterator[Snapshot]:
        """Bring the states before index `end` up to date, and yield the snapshots that change."""
        while (index := self._first_stale) < end:
            update, old = self._window[index]
            state = _applied(self._window[index - 1].state if index else self._before_window, update)
            self._window[index], self._first_stale = _Entry(update, state), index + 1
            self._window_numbers += state.size - old.size
            if not _same_snapshot(state, old):
                yield _snapshot(state, self._key_label)

    def _add_before_window(self, update: Update, known: list[int]) -> Iterator[Snapshot | Problem]:
        """Add an update that is older than the window.

        The values of that time are no longer kept. Keys that it lacks take later values, and are flagged as held.
        """
        before, time = self._before_window, update.time
        fed_later = {key for key, when in self._last_fed.items() if when > time}
        unknown_then = fed_later.difference(update.values, [_WHOLE_CASE] if update.network else [])
        if unknown_then and set(known).issuperset(update.document_digests or [update.digest]):
            return
        self._record_digests(time, [*update.document_digests, update.digest], known)
        if unknown_then and known:  # the snapshot already delivered is better than one with values from later
            yield Problem(
                f"{self._label}: more values for {time:%Y-%m-%d %H:%M:%S} UTC came too late to be used"
            )
        else:
            held = dict.fromkeys(
                sorted(unknown_then - {_WHOLE_CASE}), "this snapshot came late, so the value is a later one"
            )
            on_later_case = _WHOLE_CASE in unknown_then
            warnings = ("this snapshot came late, and is on a later case",) if on_later_case else ()
            state = _applied(replace(before, bad=before.bad | held), update)
            yield _snapshot(replace(state, warnings=state.warnings + warnings), self._key_label)
        still_current = replace(
            update,
            time=before.time,
            values={key: value for key, value in update.values.items() if key not in fed_later},
            bad={key: cause for key, cause in update.bad.items() if key not in fed_later},
            network=None if _WHOLE_CASE in fed_later else update.network,
        )
        self._before_window, self._first_stale = _applied(before, still_current), 0
        self._record_fed_keys(still_current, time)

    def _trim_window(self) -> None:
        while self._first_stale and len(self._window) > (
            _SHORTEST_WINDOW if self._window_numbers > _LARGE_WINDOW_NUMBERS else _LONGEST_WINDOW
        ):
            update, self._before_window = self._window.pop(0)
            self._window_numbers -= self._before_window.size
            self._first_stale -= 1
            self._record_fed_keys(update, update.time)

    def _record_fed_keys(self, update: Update, time: datetime) -> None:
        self._last_fed.update(dict.fromkeys([*update.values, *update.bad], time))
        if update.network:
            self._last_fed[_WHOLE_CASE] = time


def _applied(state: Update, update: Update) -> Update:
    """The state after the update. A key stays held until it is given a good value."""
    bad = {key: cause for key, cause in state.bad.items() if key not in update.values} | update.bad
    case = update if update.network else state
    return Update(
        update.time, state.values | update.values, bad, update.warnings, case.network, case.case_digest
    )


def _same_snapshot(one: Update, other: Update) -> bool:
    return (
        (one.time, one.case_digest) == (other.time, other.case_digest)
        and one.values == other.values
        and one.bad.keys() == other.bad.keys()
    )


def _snapshot(state: Update, key_label: KeyLabel) -> Snapshot:
    causes = (
        f"{key_label(key)}: {cause}{'' if key in state.values else '; it has had no good value, so the study gives it'}"
        for key, cause in islice(state.bad.items(), _MOST_EXPLAINED)
    )
    return Snapshot(
        state.time, dict(state.values), tuple(state.bad), state.network, (*state.warnings, *causes)
    )
