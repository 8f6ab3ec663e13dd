from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from gridtop.decode.times import TimeParser, parse_time, time_in_name
from gridtop.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")
AFTERNOON = datetime(2020, 7, 15, 12, 30, tzinfo=UTC)  # 14:30 in Berlin


@pytest.mark.parametrize(
    "text",
    [
        "2020-07-15T12:30Z ",
        " 2020-07-15t12:30:00.000z ",
        " 2020-07-15 14:30 ",
        " 2020-07-15T18:00+05:30\n    ",
        " 2020-07-15 08:30:00-0400 ",
        " 2020-07-15 14:30:00+02 ",
        " 2020-07-15 12:30 UTC ",
        " 2020-07-15 14:30 CEST\n    ",
        " 2020-07-15 13:30 CET ",
        " 2020-07-15 14:30 GMT+2 ",
        " 2020-07-15T14:30+02:00[Europe/Berlin] ",
        " 2020/7/15 14:30\n    ",
        " 20200715T123000Z ",
        " 20200715 1430 ",
        " 202007151430 ",
        " 20200715143000 ",
        " 15.07.2020 14:30 ",
        " 15.7.20 14.30\n    ",
        " 15/07/2020, 14h30 ",
        " 7/15/2020 2:30 PM ",
        " 07-15-2020 02:30:00 p.m. ",
        " 15-Jul-20 14:30:00 ",
        " 15JUL2020:14:30:00\n    ",
        " Wed, 15 Jul 2020 12:30:00 GMT ",
        " July 15th, 2020 at 2:30pm ",
        " 2020年7月15日 14:30 ",
        " ２０２０-07-15 14:30\n    ",
        " 1594816200 ",
        " 1594816200.0 ",
        " 1594816200000 ",
        " 1594816200000000000 ",
        " 44027.6041666667 ",
        " 44027,604166667",
    ],
)
def test_the_usual_spellings_give_the_same_time(text):
    assert parse_time(text, BERLIN) == AFTERNOON


@pytest.mark.parametrize(
    "text",
    [
        "",
        "14:30",
        "July 15",
        "2020",
        "2020-07",
        "2020-02-30",
        "2020-07-15 24:01",
        "2020-07-15 13:00 PM",
        "3600",
    ]
    + [
        "1.59E+09",
        "0001-01-01T00:00+14:00",
        "2020-07-15 14:30 EST",
        "20-07-15",
        "13/13/2020",
        "2020-07-15 9:75",
    ]
    + ["2020-07-15 14:30+25:00", "9" * 500],
)
def test_nothing_is_made_up_for_a_time_that_is_partial_or_wrong(text):
    with pytest.raises(InputError):
        parse_time(text, BERLIN)


def test_day_and_month_that_cannot_be_told_apart_ask_for_day_first():
    with pytest.raises(InputError, match="05 July or 07 May.*day_first"):
        parse_time("05/07/2020", UTC)
    assert parse_time("05/07/2020", UTC, day_first=True).month == 7
    assert parse_time("05/07/2020", UTC, day_first=False).month == 5
    assert parse_time("2020/05/07", UTC, day_first=True).month == 5
    with pytest.raises(InputError, match="day_first = true"):
        parse_time("07/15/2020", UTC, day_first=True)


def test_the_ends_of_the_day():
    midnight = datetime(2021, 1, 1, tzinfo=UTC)
    for text in ("2020-12-31 24:00", "2020-12-31T24:00:00Z", "1/1/2021 12:00 AM", "2021010100", "20210101"):
        assert parse_time(text, UTC) == midnight


def test_a_time_that_the_clocks_skip_is_refused():
    with pytest.raises(InputError, match="no 2021-03-28 02:30 in Europe/Berlin"):
        parse_time("2021-03-28 02:30", BERLIN)


@pytest.mark.parametrize("zone", [BERLIN, ZoneInfo("Australia/Lord_Howe")])
@pytest.mark.parametrize("minutes", [1, 5, 15, 30, 60, -5, -30, -60])
def test_the_hour_that_repeats_is_followed_at_any_step_and_in_either_direction(zone, minutes):
    change = datetime(2021, 10, 31, 1, tzinfo=UTC) if zone is BERLIN else datetime(2021, 4, 3, 15, tzinfo=UTC)
    count = 180 // abs(minutes)
    moments = [change + timedelta(minutes=minutes * step) for step in range(-count, count)]
    times = TimeParser(zone)
    assert [times.parse(f"{moment.astimezone(zone):%Y-%m-%d %H:%M}")[0] for moment in moments] == moments


@pytest.mark.parametrize(
    "name",
    ["20200715_1430_FO3_UX1.uct", "case9_2020-07-15T12-30-00Z.m", "se_202007151430.raw", "se-1594816200.m"]
    + [
        "recollement-auto-20200715-1430-enrichi.xiidm.bz2",
        "20200715T1230Z_1D_SV_001.zip",
        "15.07.2020 14.30.m",
    ]
    + ["2020-07-15T08:30:00-04:00.m", "2020_07_15_14_30.m", "20200715T143000+0200.m", "20200715_1430_12.m"],
)
def test_a_time_is_found_in_a_file_name(name):
    assert parse_time(time_in_name(name), BERLIN) == AFTERNOON


@pytest.mark.parametrize(
    "name", ["case9241pegase.m", "ACTIVSg2000.raw", "snapshot_000123.m", "grid20209999.m"]
)
def test_other_digits_in_a_name_are_no_time(name):
    assert time_in_name(name) is None
