"""Updates to whole snapshots: values carried forward, repeats dropped, late arrivals put in their place."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from typing import NamedTuple

from ..feed import Problem
from ..snapshot import Snapshot
from .spool import microseconds
from .update import Update

# A late update is placed exactly among this many of the newest snapshots, or fewer if they are large.
_MOST_KEPT, _FEWEST_KEPT, _KEPT_NUMBERS = 256, 4, 100_000
_MOST_EXPLAINED = 3
_MOST_DIGESTS = 1024  # for one time
_NOTHING = Update(datetime.min.replace(tzinfo=UTC))
_NETWORK = ""  # stands among the keys for a whole case


class _Entry(NamedTuple):
    update: Update  # what was said of this time
    state: Update  # that, on top of all before it


class Timeline:
    """Takes the updates of one poll in time order, and then `settle`."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._kept: list[_Entry] = []
        self._kept_numbers = 0
        self._sound = 0  # the entries from here on may have been outdated by a late update
        self._before = _NOTHING  # the state before the oldest entry that is kept
        self._set_at: dict[str, datetime] = {}  # when each key of that state was last given
        self._times, self._digests = array("q"), array("q")  # of every update, in time order

    @property
    def newest(self) -> datetime | None:
        return self._kept[-1].update.time if self._kept else None

    def is_repeat(self, update: Update) -> bool:
        """Whether this is just what was last said of its time."""
        return self._digests_at(update.time)[-1:] == [update.digest]

    def add(self, update: Update) -> Iterator[Snapshot | Problem]:
        """The update's snapshot, if it is news, after any earlier ones that a late update has changed."""
        digest, known = update.digest, self._digests_at(update.time)
        if known[-1:] == [digest]:
            return
        if update.time <= self._before.time:
            yield from self._add_long_after(update, known)
            return
        index = bisect_left(self._kept, update.time, key=lambda entry: entry.update.time)
        digests = [*update.parts, digest]
        if index < len(self._kept) and self._kept[index].update.time == update.time:
            update = self._kept[index].update.corrected_by(update)
            digests.append(update.digest)
            self._kept[index] = self._kept[index]._replace(update=update)
        else:
            self._kept.insert(index, _Entry(update, _NOTHING))
        self._remember(update.time, digests, known)
        self._sound = min(self._sound, index)
        yield from self._work_forward(index + 1)
        self._forget_oldest()

    def settle(self) -> Iterator[Snapshot]:
        """The later snapshots that late updates have changed."""
        yield from self._work_forward(len(self._kept))
        self._forget_oldest()

    def _digests_at(self, time: datetime) -> list[int]:
        key = microseconds(time)
        return self._digests[bisect_left(self._times, key) : bisect_right(self._times, key)].tolist()

    def _remember(self, time: datetime, digests: list[int], known: list[int]) -> None:
        digests = list(dict.fromkeys(reversed(known + digests)))[:_MOST_DIGESTS][::-1]
        key = microseconds(time)
        start = bisect_left(self._times, key)
        self._times[start : start + len(known)] = array("q", [key] * len(digests))
        self._digests[start : start + len(known)] = array("q", digests)

    def _work_forward(self, end: int) -> Iterator[Snapshot]:
        while (index := self._sound) < end:
            update, old = self._kept[index]
            state = _on_top(self._kept[index - 1].state if index else self._before, update)
            self._kept[index], self._sound = _Entry(update, state), index + 1
            self._kept_numbers += state.size - old.size
            if not _same(state, old):
                yield _snapshot(state)

    def _add_long_after(self, update: Update, known: list[int]) -> Iterator[Snapshot | Problem]:
        """An update older than all that is kept. What it leaves out is known only as it was later."""
        before, time = self._before, update.time
        later = {key for key, when in self._set_at.items() if when > time}
        unsure = later.difference(update.values, [_NETWORK] * bool(update.network))
        if unsure and set(known).issuperset(update.parts or [update.digest]):
            return
        self._remember(time, [*update.parts, update.digest], known)
        if unsure and known:  # the snapshot that was given is better than one with values from later
            yield Problem(
                f"{self._label}: more values for {time:%Y-%m-%d %H:%M:%S} UTC came too late to be used"
            )
        else:
            held = dict.fromkeys(
                sorted(unsure - {_NETWORK}), "this snapshot came late, so the value is a later one"
            )
            warnings = ("this snapshot came late, and is on a later case",) * (_NETWORK in unsure)
            state = _on_top(replace(before, bad=before.bad | held), update)
            yield _snapshot(replace(state, warnings=state.warnings + warnings))
        standing = replace(
            update,
            time=before.time,
            values={key: value for key, value in update.values.items() if key not in later},
            bad={key: cause for key, cause in update.bad.items() if key not in later},
            network=None if _NETWORK in later else update.network,
        )
        self._before, self._sound = _on_top(before, standing), 0
        self._note_keys(standing, time)

    def _forget_oldest(self) -> None:
        while self._sound and len(self._kept) > (
            _FEWEST_KEPT if self._kept_numbers > _KEPT_NUMBERS else _MOST_KEPT
        ):
            update, self._before = self._kept.pop(0)
            self._kept_numbers -= self._before.size
            self._sound -= 1
            self._note_keys(update, update.time)

    def _note_keys(self, update: Update, time: datetime) -> None:
        self._set_at.update(
            dict.fromkeys([*update.values, *update.bad, *[_NETWORK] * bool(update.network)], time)
        )


def _on_top(state: Update, update: Update) -> Update:
    """A key stays held until it is given a good value."""
    bad = {key: cause for key, cause in state.bad.items() if key not in update.values} | update.bad
    case = update if update.network else state
    return Update(
        update.time, state.values | update.values, bad, update.warnings, case.network, case.case_digest
    )


def _same(one: Update, other: Update) -> bool:
    return (
        (one.time, one.case_digest) == (other.time, other.case_digest)
        and one.values == other.values
        and one.bad.keys() == other.bad.keys()
    )


def _snapshot(state: Update) -> Snapshot:
    causes = (
        f"{key}: {cause}{'' if key in state.values else '; it has had no good value, so the study gives it'}"
        for key, cause in islice(state.bad.items(), _MOST_EXPLAINED)
    )
    return Snapshot(
        state.time, dict(state.values), tuple(state.bad), state.network, (*state.warnings, *causes)
    )
