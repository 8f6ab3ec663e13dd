"""What all the files and messages of one feed are read with."""

from datetime import datetime, tzinfo

from ...cases.studies.study import Study
from ...decode.cells import Cell
from ...decode.times import Times
from .quality import Quality
from .vocabulary import Vocabulary


class Context:
    def __init__(self, study: Study, live: bool) -> None:
        self.live = live
        self.settings = study.settings.feed
        self.vocabulary = Vocabulary(study)
        self.quality = Quality(self.settings.good_quality)
        self.times = Times(study.zone, self.settings.day_first)
        self._written: tuple[Cell, tzinfo | None] | None = None
        self._read: tuple[datetime, tuple[str, ...]] = (datetime.min, ())
        self._names: set[str] = set()

    def time_of(
        self, cell: Cell, zone: tzinfo | None, names: tuple[str, ...]
    ) -> tuple[datetime, tuple[str, ...]]:
        """A row's time and any warning about it.

        Rows with one time belong together until a name comes again: in the hour that clocks repeat, that
        is all that tells the second 01:00 from the first.
        """
        if (cell, zone) != self._written or not self._names.isdisjoint(names):
            moment, warning = self.times.read(cell, zone)
            self._written, self._read, self._names = (cell, zone), (moment, (warning,) * bool(warning)), set()
        self._names.update(names)
        return self._read
