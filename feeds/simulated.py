"""The demo's feed: a seeded day on the RTS, with a morning ramp, an evening peak and a line trip."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np

from ..cases.studies.study import Study
from ..grid.arrays import Floats
from .feed import Feed
from .snapshot import Snapshot

_FIRST = datetime(2026, 7, 14, 5, tzinfo=UTC)
_INTERVAL = timedelta(minutes=10)
_ALREADY_PAST = 60  # so it opens at 15:00, with the morning ramp in its trends
_SECONDS_APART = 1.8  # just under the study's `poll_seconds`, so each poll brings one
_HOURS = (0, 4, 6, 9, 12, 15, 16.5, 18, 19, 21, 24)
_SHARES_OF_PEAK = (0.70, 0.64, 0.67, 0.79, 0.83, 0.84, 0.91, 0.99, 0.98, 0.85, 0.70)
_TRIPPED, _TRIP_HOURS = "branch.14-16.status", (16.5, 21)
_LOSSES = 0.017


class SimulatedFeed(Feed):
    label = "simulated"

    def __init__(self, study: Study) -> None:
        self._network = study.network
        self._delivered = 0
        self._due = 0.0

    def poll(self) -> Iterator[Snapshot]:
        """The simulated day advances only when it is polled, so nothing is missed while the solvers compile."""
        while self._delivered <= _ALREADY_PAST or time.monotonic() >= self._due:
            self._due = time.monotonic() + _SECONDS_APART
            self._delivered += 1
            yield self.snapshot(self._delivered - 1)

    def snapshot(self, count: int) -> Snapshot:
        network, when = self._network, _FIRST + count * _INTERVAL
        hour = when.hour + when.minute / 60
        noise = np.random.default_rng(count)
        share = np.interp(hour, _HOURS, _SHARES_OF_PEAK)
        values = {
            f"area.{area}.load": round(
                float(network.buses.load_mw[rows].sum() * share * noise.normal(1, 0.004)), 1
            )
            for area, rows in network.names.area_rows.items()
        }
        outputs = self._economic_dispatch(sum(values.values()) * (1 + _LOSSES)).round(1).tolist()
        values |= {f"gen.{key}.p": p for key, p in zip(network.names.gen.keys, outputs, strict=True)}
        values[_TRIPPED] = float(not _TRIP_HOURS[0] <= hour < _TRIP_HOURS[1])
        # The reactor absorbs more at night.
        values["shunt.6.q"] = -45.0 if share > 0.8 else -65.0 if share > 0.72 else -90.0
        return Snapshot(when, values)

    def _economic_dispatch(self, demand_mw: float) -> Floats:
        """Each unit between its limits at one marginal cost, by bisection on that cost."""
        gens = self._network.gens
        slope, at_zero = np.maximum(2 * gens.cost[:, 4], 1e-6), gens.cost[:, 5]
        low, high, outputs = 0.0, 1000.0, gens.p_mw
        for _ in range(50):
            price = (low + high) / 2
            outputs = np.clip((price - at_zero) / slope, gens.p_min_mw, gens.p_max_mw)
            low, high = (price, high) if outputs.sum() < demand_mw else (low, price)
        return outputs
