"""The settings and parser state that all the files and messages of one feed share."""

from datetime import datetime, tzinfo

from ...cases.studies.study import Study
from ...decode.cells import Cell
from ...decode.times import TimeParser
from .key_resolver import KeyResolver
from .quality import QualityRules


class FeedContext:
    def __init__(self, study: Study, live: bool) -> None:
        self.live = live
        self.settings = study.settings.feed
        self.labels = study.labels_for()
        self.key_resolver = KeyResolver(study)
        self.quality = QualityRules(self.settings.good_quality)
        self.times = TimeParser(study.zone, self.settings.day_first)
        self._last_cell: tuple[Cell, tzinfo | None] | None = None
        self._last_result: tuple[datetime, tuple[str, ...]] = (datetime.min, ())
        self._names_at_last_time: set[str] = set()

    def time_of(
        self, cell: Cell, zone: tzinfo | None, names: tuple[str, ...]
    ) -> tuple[datetime, tuple[str, ...]]:
        """A row's time and any warning about it.

        Consecutive rows with the same time cell get the same time, until one repeats a key or tag in `names`.
        When the clocks go back, that repeat is the only sign that the second 01:00 has begun.
        """
        if (cell, zone) != self._last_cell or not self._names_at_last_time.isdisjoint(names):
            moment, warning = self.times.parse(cell, zone)
            self._last_cell, self._names_at_last_time = (cell, zone), set()
            self._last_result = moment, (warning,) if warning else ()
        self._names_at_last_time.update(names)
        return self._last_result
