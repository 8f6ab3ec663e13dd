"""Finding the time among a table's columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..errors import InputError, at
from .cells import Cell, name_and_note, plain_name, text_of
from .dates import named_zone, time_interpretations
from .display import quoted

# The earlier name wins where a table has several.
_TIMES = (
    "time timestamp datetime dateandtime timedate zeitstempel zeitpunkt datumzeit datumuhrzeit horodatage "
    "horodate dateheure fechahora datahora zeit uhrzeit tijd tid heure hora ora ts t epoch epochs epochseconds "
    "epochms epochtime unix unixtime unixtimestamp sampletime eventtime snapshot snapshottime intervalstart "
    "starttime periodstart datetimebeginning start intervalend intervalending endtime periodend datetimeending "
    "settlementdate hourending he hour indexlevel0"
)
_DATES = "date day datum fecha data jour dato tradedate deliverydate operatingday"
_RANKS = {name: rank for rank, name in enumerate(f"{_TIMES} {_DATES}".split())}
_FIRST_DATE = len(_TIMES.split())
_OFFSET = re.compile(r"(?:utc|gmt) ?[-+][\d:]+", re.IGNORECASE)
_CLOCK_ALONE = re.compile(r"\d\d?(?::\d\d.*| ?[ap]m|\.\d\d\.\d\d)?", re.IGNORECASE)


class TimeColumns(NamedTuple):
    time: int
    date: int | None  # where the date stands apart from the time of day
    zone: tzinfo | None  # one that the header states
    all_columns: frozenset[int]  # these two, and any others with the name of a time

    def cell(self, cells: Sequence[Cell]) -> Cell:
        """The row's time, joined to its date if need be."""
        clock = cells[self.time]
        if self.date is None:
            return clock
        if isinstance(clock, float) and 0 < clock < 1:  # a spreadsheet's time of day
            clock = str(timedelta(seconds=min(round(clock * 86_400), 86_399)))
        clock, day = text_of(clock), text_of(cells[self.date])
        if not _CLOCK_ALONE.fullmatch(clock):
            return cells[self.time]
        if re.fullmatch(r"\d{5}", day) and (found := time_interpretations(day, UTC)):
            day = found[None].date().isoformat()
        day = re.sub(r"[T ]00?:00(:00)?$", "", day)
        return day if ":" in day else f"{day} {clock}"


def find_time_columns(names: Sequence[Cell], zone: tzinfo) -> TimeColumns | None:
    """Where a header has its time, if it has one. `zone` is the study's."""
    found = sorted((known, column) for column, name in enumerate(names) if (known := _time_name(name)))
    if not found:
        # A data frame's index is saved with no name.
        return TimeColumns(0, None, None, frozenset([0])) if len(names) > 1 and names[0] == "" else None
    (rank, qualifier), column = found[0]
    if len(found) > 1 and found[1][0] == found[0][0]:
        raise InputError(f"two columns are named {quoted(names[column])}; a table has one time for each row")
    dates = [(other, word) for (other_rank, word), other in found if other_rank >= _FIRST_DATE > rank][:1]
    stated = None
    for each, word in [(column, qualifier), *dates]:
        with at(f"column {quoted(names[each])}"):
            stated = stated or _stated_zone(text_of(names[each]), word, zone)
    return TimeColumns(column, dates[0][0] if dates else None, stated, frozenset(other for _, other in found))


def is_time_name(cell: Cell) -> bool:
    return _time_name(cell) is not None


@lru_cache(maxsize=1 << 12)
def _time_name(cell: Cell) -> tuple[int, str] | None:
    """For the name of a time column, its place in `_RANKS` and any zone in it, as in `timestamp_utc`."""
    if not isinstance(cell, str) or len(cell) > 80:
        return None
    name = plain_name(_OFFSET.sub("utc", name_and_note(cell)[0]))
    if name in _RANKS:
        return _RANKS[name], ""
    if name in ("utc", "gmt"):
        return _RANKS["timestamp"], name
    for start in ("utc", "gmt", "local"):
        if name.startswith(start) and name[len(start) :] in _RANKS:
            return _RANKS[name[len(start) :]], start
    for letters in (3, 4, 5):
        stem, end = name[:-letters], name[-letters:]
        if len(stem) > 3 and stem in _RANKS and re.fullmatch(r"utc|gmt|local|[a-z]{1,2}[sdep]t", end):
            return _RANKS[stem], end
    return None


def _stated_zone(name: str, qualifier: str, zone: tzinfo) -> tzinfo | None:
    """The zone in a name such as `Time (UTC)`, or None for the study's own."""
    year, note = date.today().year, name_and_note(name)[1]
    if offset := _OFFSET.search(name):
        return named_zone(offset[0], zone, year)
    if qualifier in ("utc", "gmt") or re.search(r"\b(utc|gmt)\b|^z$", note, re.IGNORECASE):
        return UTC
    if re.fullmatch(r"[A-Z][a-z]+/[A-Z][a-z][\w/-]+", note):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(note)
    for word in (qualifier.upper(), *note.split("/")):
        # Prevailing time, such as EPT, is the local time of a zone whose names begin with that letter.
        prevailing = word == f"{(datetime(year, 1, 1, tzinfo=zone).tzname() or '')[:1]}PT"
        if re.fullmatch(r"[A-Z]{2,3}T", word) and not prevailing:
            named_zone(word, zone, year)
    return None
