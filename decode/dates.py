"""The formats of dates and times. A date must be complete: no part is filled in from today's."""

import re
import time
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from ..errors import InputError

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:letters]: number for number, name in enumerate(_MONTHS.split(), 1) for letters in (3, 4, 9)
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_ORDINAL = r"(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>\d{4})(?P<separator>[-/.])(?P<month>\d\d?|[a-z]{3,9})(?P=separator)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
    r"(?P<one>\d\d?)(?P<separator>[-/.]) ?(?P<two>\d\d?)(?P=separator) ?(?P<year>\d{4}|(?<!-)\d\d)",
    rf"(?P<day>\d\d?){_ORDINAL}[-/. ]{{0,2}}(?P<month>[a-z]{{3,9}})[-/., ]{{0,2}}(?P<year>\d{{4}}|\d\d)",
    rf"(?P<month>[a-z]{{3,9}})[-/. ]{{1,2}}(?P<day>\d\d?){_ORDINAL}[-/, ]{{1,2}}(?P<year>\d{{4}})",
)
_CLOCK = (
    r"(?:(?:t|_|:|,? |,? at | - )(?P<hour>\d\d?)"
    r"(?:(?P<colon>[:.h]|(?<=\d\d)(?=\d\d(?:\d\d)?(?!\d)))(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?)?"
)
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
_ZONE = r"(?:(?(hour) ?| ?(?![-+]))(?P<zone>[a-z]{1,5}|(?:utc|gmt)? ?[-+][\d:]{1,5})(?: [a-z]{3,4}|\[[\w/+-]+\])??)?"
_FORMATS = [re.compile(_WEEKDAY + date + _CLOCK + _ZONE, re.ASCII) for date in _DATES]
_PLAIN_ISO = re.compile(
    r"(?:19|2[01])\d\d-\d\d-\d\d[T ][012]\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:[0-5]\d)?"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?|\d\.\d{9,}e\+?\d\d?", re.ASCII)  # 1.59E+09 has lost its digits
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_YEARS = range(1900, 2200)


def time_interpretations(text: str, zone: tzinfo) -> dict[bool | None, datetime]:
    """The times that the text may mean; empty if it is not a time.

    The key is None if the format fixes the order of day and month. Otherwise there is an entry for each
    value of `day_first` that gives a valid date.

    A time that states no offset is naive. `zone` only gives meaning to abbreviations such as CEST.
    """
    try:
        if _PLAIN_ISO.fullmatch(text) and text[11:13] != "24":
            return {None: datetime.fromisoformat(text)}
        text = " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().split())
        if _NUMBER.fullmatch(text):
            return {None: _from_number(text)}
    except (ValueError, OverflowError):
        return {}
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _FORMATS)), None)
    if not match:
        return {}
    parts = match.groupdict()
    orders: dict[bool | None, tuple[str, str]] = (
        {True: (parts["two"], parts["one"]), False: (parts["one"], parts["two"])}
        if "one" in parts
        else {None: (parts["month"], parts["day"])}
    )
    found = {}
    for day_first, (month, day) in orders.items():
        try:
            moment = _midnight(parts["year"], month, day) + _time_of_day(parts)
        except (ValueError, KeyError):
            continue
        found[day_first] = moment.replace(
            tzinfo=named_zone(parts["zone"], zone, moment.year) if parts["zone"] else None
        )
    return found


def named_zone(name: str, zone: tzinfo, year: int) -> tzinfo:
    """The fixed offset of `UTC`, `+01:00`, or one of the abbreviations that `zone` uses."""
    name = name.casefold()
    if name in ("z", "utc", "gmt"):
        return UTC
    if (
        (match := re.fullmatch(_OFFSET, name))
        and int(match["hours"]) < 15
        and int(match["minutes"] or 0) < 60
    ):
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return timezone(-offset if match["sign"] == "-" else offset)
    for month in (1, 7):
        season = datetime(year, month, 15, tzinfo=zone)
        if (season.tzname() or "").casefold() == name:
            return timezone(season.utcoffset() or timedelta())
    raise InputError(
        f"'{name.upper()}' is not a time zone of {zone}: set timezone in the study, or write an offset such as +01:00"
    )


def _midnight(year: str, month: str, day: str) -> datetime:
    number = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    if number not in _YEARS:
        raise ValueError(year)
    return datetime(number, int(month) if month.isdigit() else _MONTH_NUMBERS[month], int(day))


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    fraction = float(f"0.{parts['fraction'] or 0}")
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + 12 * (parts["half"] == "p")
    if minute > 59 or second > 60 or (hour, minute, second, fraction) > (24, 0, 0, 0):
        raise ValueError(hour)
    return timedelta(hours=hour, minutes=minute, seconds=second + fraction)


def _from_number(text: str) -> datetime:
    """An Excel date, digits such as 202007051200, or seconds to nanoseconds since 1970."""
    number = float(text.replace(",", "."))
    if 25_569 <= number < 73_051:  # 1970 to 2099
        return _EXCEL_EPOCH + timedelta(seconds=round(number * 86_400))
    # 2020070512 is both an hour in 2020 and a Unix time in 2034. It is Unix time if under a year from now.
    could_be_seconds = len(text) == 10 and number < time.time() + 366 * 86_400
    if text.isdigit() and len(text) in (8, 10, 12, 14) and int(text[:4]) in _YEARS and not could_be_seconds:
        fields = [int(text[start : start + 2] or 0) for start in (8, 10, 12)]
        if fields[1] < 60 and fields[2] < 60 and fields <= [24, 0, 0]:
            try:
                day = _midnight(text[:4], text[4:6], text[6:8])
                return day + timedelta(hours=fields[0], minutes=fields[1], seconds=fields[2])
            except ValueError:
                pass
    for per_second in (1, 10**3, 10**6, 10**9):
        if 3e8 <= number / per_second < 4.2e9:  # 1979 to 2103
            return _EPOCH + timedelta(seconds=number / per_second)
    raise ValueError(text)
