"""Times as people write them, to UTC: the order of day and month, and the hours that clocks skip and repeat."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

from ..errors import InputError
from .cells import Ambiguous, Cell
from .dates import readings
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
    return Times(zone, day_first).read(text)[0]


def time_in_name(name: str) -> str | None:
    """The time in a file's name, such as `grid_20200705_1200.raw`, in a spelling that `Times` reads."""
    if match := _IN_NAME.search(name):
        year, _, month, day, hour, _, minute, second, fraction, offset = match.groups("")
        clock = f"{hour or '00'}:{minute or '00'}:{second or '00'}.{fraction or 0}"
        text = f"{year}-{month}-{day} {clock}{'Z' if 'UTC' in offset else offset}"
        if readings(text, UTC):
            return text
    if match := _OTHER_IN_NAME.search(name):
        date, hour, minute, second, epoch = match.groups("")
        return epoch or f"{date.replace('_', '-')} {hour or '00'}:{minute or '00'}:{second or '00'}"
    return None


class Times:
    """Reads the times of one feed in turn, so that each can settle what another leaves open."""

    def __init__(self, zone: tzinfo, day_first: bool | None = None) -> None:
        self.zone = zone
        self._told = day_first
        self._shown: set[bool | None] = set()  # the orders of day and month that dates have proved
        self._last: datetime | None = None
        self._step: timedelta | None = None
        self._anchored = False  # this file has had a time that is not in a repeated hour

    def learn(self, cells: Iterable[Cell]) -> bool:
        """Look ahead for a date that shows whether the day comes first. True if that is news."""
        if self._told is not None or self._shown:
            return False
        for cell in cells:
            if isinstance(cell, str) and _YEAR_LAST.match(cell):
                with suppress(InputError):
                    if len(found := readings(cell, self.zone)) == 1 and None not in found:
                        self._shown.update(found)
                        return True
        return False

    def start_again(self) -> None:
        """Another file begins, which may go back over the same times."""
        self._anchored = False
        if self._step and self._step < timedelta():
            self._step = None

    def read(self, cell: Cell, zone: tzinfo | None = None) -> tuple[datetime, str]:
        """The time in UTC, and a warning if it rests on a guess. `zone` is one that a header states."""
        moment, warning = self._as_written(cell), ""
        if moment.tzinfo is None:
            moment, warning = self._placed(moment, zone or self.zone)
        moment = moment.astimezone(UTC)
        if self._last and moment != self._last:
            self._step = max(-_HOUR, min(_HOUR, moment - self._last))
        self._last = moment
        return moment, warning

    def _as_written(self, cell: Cell) -> datetime:
        text = cell.strip() if isinstance(cell, str) else f"{cell:.0f}" if cell % 1 == 0 else repr(cell)
        found = readings(text, self.zone)
        if None in found:
            return found[None]
        if not found:
            raise InputError(
                f"{quoted(cell)} is not a time; one looks like 2020-07-05 14:30"
                if text
                else "the time is empty"
            )
        if self._told is not None:
            if self._told not in found:
                raise InputError(f"{quoted(cell)} is not a date with day_first = {str(self._told).lower()}")
            return found[self._told]
        if len(found) == 1:
            self._shown.update(found)
        if len(moments := set(found.values())) == 1:
            return moments.pop()
        if len(self._shown) == 1:
            return found[next(iter(self._shown))]
        raise (InputError if self._shown else Ambiguous)(
            f"{quoted(cell)} could be {found[True]:%d %B} or {found[False]:%d %B}:"
            " set day_first = true or false under [feed] in the study, or write the year first"
        )

    def _placed(self, wall: datetime, zone: tzinfo) -> tuple[datetime, str]:
        first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first == second:
            self._anchored = True
            return first, ""
        if first > second:
            # Files that name an hour by its end have the very moment at which the clocks go forward.
            before = (first - timedelta(microseconds=1)).astimezone(zone).replace(tzinfo=None)
            if before < wall:
                return (
                    first,
                    f"clocks in {zone} skip {wall:%Y-%m-%d %H:%M}; it is read as {first.astimezone(zone):%H:%M}",
                )
            raise InputError(
                f"there is no {wall:%Y-%m-%d %H:%M} in {zone}, as the clocks go forward: check the study's timezone"
            )
        moment = self._next_of(first, second, self._last) if self._last else first
        which = "first" if moment == first else "second"
        return (
            moment,
            ""
            if self._anchored
            else f"{wall:%Y-%m-%d %H:%M} comes twice in {zone}; it is read as the {which}",
        )

    def _next_of(self, first: datetime, second: datetime, last: datetime) -> datetime:
        """Which pass through a repeated hour follows on from the times before."""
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
