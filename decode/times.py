"""Times as people write them, to UTC: the order of day and month, and the hours that clocks skip and repeat."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

from ..errors import InputError
from .cells import Ambiguous, Cell
from .dates import time_interpretations
from .display import quoted

_HOUR = timedelta(hours=1)
_YEAR_LAST = re.compile(r"\s*(?:[A-Za-z]+\.?,? )?\d\d?[-/.] ?\d\d?[-/.]")
_IN_NAME = re.compile(
    r"""(?<!\d)((?:19|20)\d\d) ([-_.]?) (\d\d) \2 (\d\d)
    (?: [-_T\ .]{0,3} (\d\d) (?: ([-_:.h]?) (\d\d) (?: \6 (\d\d) (?:\.?(\d{3}))? )? )?
        # A minus starts an offset only in ISO 8601's own forms: elsewhere it may start a serial number.
        ( Z | [-_]?UTC | \+\d\d:?\d\d | (?<=:\d\d)-\d\d:?\d\d | (?<=T\d{6})-\d{4} )?
    )? (?!\d)""",
    re.VERBOSE,
)
_OTHER_IN_NAME = re.compile(
    r"(?<!\d)(?:(\d\d[-_.]\d\d[-_.](?:19|20)\d\d)(?:[-_T ](\d\d)[-_:.h]?(\d\d)(?:[-_:.]?(\d\d))?)?|(1\d{9}(?:\d{3})?))(?!\d)"
)


def parse_time(text: str, zone: tzinfo, day_first: bool | None = None) -> datetime:
    """One time, in UTC. With no offset it is in `zone`; in an hour that repeats, it is the first."""
    return TimeParser(zone, day_first).parse(text)[0]


def time_in_name(name: str) -> str | None:
    """The time in a file's name, such as `grid_20200705_1200.raw`, in a format that `TimeParser` parses."""
    if match := _IN_NAME.search(name):
        year, _, month, day, hour, _, minute, second, fraction, offset = match.groups("")
        clock = f"{hour or '00'}:{minute or '00'}:{second or '00'}.{fraction or 0}"
        text = f"{year}-{month}-{day} {clock}{'Z' if 'UTC' in offset else offset}"
        if time_interpretations(text, UTC):
            return text
    if match := _OTHER_IN_NAME.search(name):
        date, hour, minute, second, epoch = match.groups("")
        return epoch or f"{date.replace('_', '-')} {hour or '00'}:{minute or '00'}:{second or '00'}"
    return None


class TimeParser:
    """Parses the times of one feed in turn.

    It remembers earlier times, to decide the order of day and month and which of a repeated hour is meant.
    """

    def __init__(self, zone: tzinfo, day_first: bool | None = None) -> None:
        self.zone = zone
        self._configured_day_first = day_first
        self._seen_day_first: set[bool | None] = set()  # the orders of day and month that dates have proved
        self._last: datetime | None = None
        self._step: timedelta | None = None
        self._has_unambiguous_time = False  # this file has had a time that is not in a repeated hour

    def learn(self, cells: Iterable[Cell]) -> bool:
        """Look ahead for a date that shows whether the day comes first. True if this call found it out."""
        if self._configured_day_first is not None or self._seen_day_first:
            return False
        for cell in cells:
            if isinstance(cell, str) and _YEAR_LAST.match(cell):
                with suppress(InputError):
                    if len(found := time_interpretations(cell, self.zone)) == 1 and None not in found:
                        self._seen_day_first.update(found)
                        return True
        return False

    def start_file(self) -> None:
        """Another file begins, which may go back over the same times."""
        self._has_unambiguous_time = False
        if self._step and self._step < timedelta():
            self._step = None

    def parse(self, cell: Cell, zone: tzinfo | None = None) -> tuple[datetime, str]:
        """The time in UTC, and a warning if it rests on a guess. `zone` is one that a header states."""
        moment, warning = self._as_written(cell), ""
        if moment.tzinfo is None:
            moment, warning = self._local_to_utc(moment, zone or self.zone)
        moment = moment.astimezone(UTC)
        if self._last and moment != self._last:
            self._step = max(-_HOUR, min(_HOUR, moment - self._last))
        self._last = moment
        return moment, warning

    def _as_written(self, cell: Cell) -> datetime:
        text = cell.strip() if isinstance(cell, str) else f"{cell:.0f}" if cell % 1 == 0 else repr(cell)
        found = time_interpretations(text, self.zone)
        if None in found:
            return found[None]
        if not found:
            raise InputError(
                f"{quoted(cell)} is not a time; one looks like 2020-07-05 14:30"
                if text
                else "the time is empty"
            )
        if self._configured_day_first is not None:
            if self._configured_day_first not in found:
                raise InputError(
                    f"{quoted(cell)} is not a date with day_first = {str(self._configured_day_first).lower()}"
                )
            return found[self._configured_day_first]
        if len(found) == 1:
            self._seen_day_first.update(found)
        if len(moments := set(found.values())) == 1:
            return moments.pop()
        if len(self._seen_day_first) == 1:
            return found[next(iter(self._seen_day_first))]
        raise (InputError if self._seen_day_first else Ambiguous)(
            f"{quoted(cell)} could be {found[True]:%d %B} or {found[False]:%d %B}:"
            " set day_first = true or false under [feed] in the study, or write the year first"
        )

    def _local_to_utc(self, local: datetime, zone: tzinfo) -> tuple[datetime, str]:
        first, second = (local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first == second:
            self._has_unambiguous_time = True
            return first, ""
        if first > second:
            # Files that name an hour by its end have the very moment at which the clocks go forward.
            before = (first - timedelta(microseconds=1)).astimezone(zone).replace(tzinfo=None)
            if before < local:
                return (
                    first,
                    f"clocks in {zone} skip {local:%Y-%m-%d %H:%M}; it is read as {first.astimezone(zone):%H:%M}",
                )
            raise InputError(
                f"there is no {local:%Y-%m-%d %H:%M} in {zone}, as the clocks go forward: check the study's timezone"
            )
        moment = self._choose_in_repeated_hour(first, second, self._last) if self._last else first
        if self._has_unambiguous_time:
            return moment, ""
        which = "first" if moment == first else "second"
        return moment, f"{local:%Y-%m-%d %H:%M} comes twice in {zone}; it is read as the {which}"

    def _choose_in_repeated_hour(self, first: datetime, second: datetime, last: datetime) -> datetime:
        """Of the two instants with this local time, the one that continues the series of times before it."""
        if self._step is None and first == last:
            return second
        step = self._step or timedelta()
        if last + step in (first, second):
            return last + step
        if first > last and step >= timedelta():
            return first
        if second < last and step < timedelta():
            return second
        return min(first, second, key=lambda moment: abs(moment - last - step))
