"""Updates to whole snapshots: values carried forward, repeats dropped, late arrivals put in their place."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from typing import NamedTuple

from .snapshot import Snapshot
from .spool import microseconds
from .update import Update

# A late update is placed exactly among this many of the newest snapshots, or fewer if they are large.
_MOST_KEPT, _FEWEST_KEPT, _KEPT_NUMBERS = 256, 4, 100_000
_MOST_EXPLAINED = 3
_LONG_AGO = datetime.min.replace(tzinfo=UTC)
_NETWORK = ""  # stands among the keys for a whole case


class _Entry(NamedTuple):
    update: Update  # what was said of this time
    state: Update  # that, on top of all before it


class Timeline:
    def __init__(self) -> None:
        self._kept: list[_Entry] = []
        self._kept_numbers = 0
        self._before = Update(_LONG_AGO)  # the state before the oldest entry that is kept
        self._set_at: dict[str, datetime] = {}  # when each key of that state was last given
        self._times, self._digests = array("q"), array("q")  # of every update, in time order

    @property
    def newest(self) -> datetime | None:
        return self._kept[-1].update.time if self._kept else None

    def is_repeat(self, update: Update) -> bool:
        """Whether this is just what was last said of its time."""
        time = microseconds(update.time)
        last = bisect_right(self._times, time) - 1
        return last >= 0 and self._times[last] == time and self._digests[last] == update.digest

    def add(self, update: Update) -> Iterator[Snapshot]:
        """The update's snapshot, then any later ones that it changes."""
        if self.is_repeat(update):
            return
        position = bisect_right(self._times, microseconds(update.time))
        self._times.insert(position, microseconds(update.time))
        self._digests.insert(position, update.digest)
        if update.time <= self._before.time:
            yield from self._add_long_after(update)
            return
        index = bisect_left(self._kept, update.time, key=lambda entry: entry.update.time)
        if index < len(self._kept) and self._kept[index].update.time == update.time:
            self._kept[index] = self._kept[index]._replace(
                update=self._kept[index].update.corrected_by(update)
            )
        else:
            self._kept.insert(index, _Entry(update, Update(_LONG_AGO)))
        yield from self._work_forward(index)
        self._forget_oldest()

    def _work_forward(self, first: int) -> Iterator[Snapshot]:
        for index in range(first, len(self._kept)):
            update, old = self._kept[index]
            state = _on_top(self._kept[index - 1].state if index else self._before, update)
            self._kept[index] = _Entry(update, state)
            if _same(state, old):
                return
            self._kept_numbers += state.size - old.size
            yield _snapshot(state)

    def _add_long_after(self, update: Update) -> Iterator[Snapshot]:
        """An update older than all that is kept. What it leaves out is known only as it was later."""
        before, time = self._before, update.time
        later = {key for key, when in self._set_at.items() if when > time}
        unsure = "this snapshot came too late for its value at the time to be known"
        state = _on_top(
            replace(before, bad=before.bad | dict.fromkeys(sorted(later - {_NETWORK}), unsure)), update
        )
        if _NETWORK in later and not update.network:
            state = replace(
                state, warnings=(*state.warnings, "this snapshot came late, and is on a later case")
            )
        yield _snapshot(state)
        standing = replace(
            update,
            time=before.time,
            values={key: value for key, value in update.values.items() if key not in later},
            bad={key: cause for key, cause in update.bad.items() if key not in later},
            network=None if _NETWORK in later else update.network,
        )
        self._before = _on_top(before, standing)
        self._note_keys(standing, time)
        yield from self._work_forward(0)

    def _forget_oldest(self) -> None:
        while len(self._kept) > (_FEWEST_KEPT if self._kept_numbers > _KEPT_NUMBERS else _MOST_KEPT):
            update, self._before = self._kept.pop(0)
            self._kept_numbers -= self._before.size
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
