"""Learning how far each key moves within the look-ahead, for TRM's `history` uncertainties."""

from collections import deque
from contextlib import suppress
from statistics import median_low

import numpy as np

from ..cases.studies.study import Study
from ..errors import InputError, UnknownElement
from ..feeds.snapshot import Snapshot
from ..grid.arrays import Floats
from ..grid.model.keys import expand, parse_key, read_key
from ..grid.powerflow.settings import NoSolution
from .history.clock import SECOND, to_stamp

_SLOTS = 4  # to a look-ahead; only the first snapshot in each is used, so a fast feed costs no more
_WINDOW = 672  # changes: a week of them at a look-ahead of an hour
_FEWEST = 10
DEPTH = _WINDOW + 2 * _SLOTS  # how many slots back can bear on a sigma


class Learner:
    """A sigma is the root mean square of a key's last changes. It depends only on the snapshots up to its own."""

    def __init__(self, study: Study) -> None:
        trm = study.settings.trm
        self._study = study
        self.patterns = [each.of for each in trm.uncertainty if each.distribution == "history"]
        self._lookahead = trm.lookahead_minutes * 60 * SECOND
        self.slot = max(1, int(self._lookahead / _SLOTS))
        self._columns: dict[str, int] = {}  # by key with its label, which lasts from one case to the next
        self._keys: dict[str, str] = {}  # of those that the last snapshot has, as it spells them
        self._samples: deque[tuple[int, Floats]] = deque(maxlen=2 * _SLOTS)
        self._changes = np.empty((0, 0))  # (changes, keys), not a number where a key was held or absent
        self._sigmas: dict[str, float] = {}

    def add(self, snapshot: Snapshot) -> dict[str, float]:
        """The sigmas after this snapshot, by key. A key with too few changes is left out."""
        stamp = to_stamp(snapshot.time)
        if not self.patterns or (self._samples and stamp // self.slot <= self._samples[-1][0] // self.slot):
            return self._sigmas
        try:
            values = self._values(snapshot)
        except InputError:  # its assessment will say what is wrong with it
            return self._sigmas
        change = self._change(stamp, values)
        self._samples.append((stamp, values))
        if change is not None:
            self._changes = np.vstack([_widened(self._changes[1 - _WINDOW :], len(values)), change])
            self._sigmas = self._estimate(snapshot, values)
        return self._sigmas

    def _values(self, snapshot: Snapshot) -> Floats:
        from .assess import operating_point  # it loads numba, which few engines need

        point = operating_point(self._study, snapshot=snapshot)
        names, found = point.network.names, {}
        for pattern in self.patterns:
            with suppress(UnknownElement, NoSolution):
                for key in expand(parse_key(pattern, names), names):
                    if key.kind == "param":
                        found[str(key)] = point.parameter(key.element)
                    elif key.quantity == "scale":
                        found[str(key)] = snapshot.values.get(str(key), 1.0)
                    else:
                        found[str(key)] = read_key(point.network, key)
        self._keys = {point.labels.key(key): key for key in found}
        for name in self._keys:
            self._columns.setdefault(name, len(self._columns))
        held = {self._study.fed_key(key, snapshot.network) for key in snapshot.held}
        known = {name: found[key] for name, key in self._keys.items() if key not in held}
        return np.array([known.get(name, np.nan) for name in self._columns])

    def _change(self, stamp: int, values: Floats) -> Floats | None:
        """Since one look-ahead ago. A feed slower than that is scaled down as a random walk would be."""
        old_enough = [each for each in self._samples if each[0] // self.slot <= stamp // self.slot - _SLOTS]
        if not old_enough:
            return None
        then, earlier = old_enough[-1]
        usual = median_low(np.diff([*(time for time, _ in self._samples), stamp]).tolist())
        if stamp - then > 1.5 * max(self._lookahead, usual):  # the feed was down
            return None
        return (values - _widened(earlier[None], len(values))[0]) * np.sqrt(self._lookahead / (stamp - then))

    def _estimate(self, snapshot: Snapshot, values: Floats) -> dict[str, float]:
        counts = np.isfinite(self._changes).sum(axis=0)
        sigmas = np.sqrt(np.nansum(self._changes**2, axis=0) / np.maximum(counts, 1))
        fed = {self._study.fed_key(key, snapshot.network) for key in snapshot.values}
        columns = {key: self._columns[name] for name, key in self._keys.items()}
        # A key that the feed never touches has not been seen to be steady: it has not been seen.
        return {
            key: float(sigmas[column])
            for key, column in columns.items()
            if counts[column] >= _FEWEST and (sigmas[column] or key in fed or not values[column])
        }


def _widened(rows: Floats, width: int) -> Floats:
    """With room for the keys of elements that have appeared since."""
    return np.hstack([rows, np.full((len(rows), width - rows.shape[1]), np.nan)])
