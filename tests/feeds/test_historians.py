"""Tags, qualities, held values, and the days on which the clocks change."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from feeding import Polled, append, read, write
from gridtop.errors import InputError

TAGS = [("SUB5.KW", "load.5.p", 0.001), ("Sub7.MW", "load.7.p")]
NEW_YORK = "America/New_York"


@pytest.mark.parametrize("word", ["Bad Input", "I/O Timeout", "", "NaN", "#N/A", "1e999"])
def test_a_word_in_place_of_a_value_holds_the_last_good_one_flagged(fed, word):
    polled = fed(f"time,load.5.p,load.7.p\n2020-07-05,90,1\n2020-07-06,{word},2\n2020-07-07,95,3\n")
    assert (polled.of(), polled.of("load.7.p")) == ([90, 90, 95], [1, 2, 3])
    assert [snapshot.held for snapshot in polled.snapshots] == [(), ("load.5.p",), ()]
    assert (word or "empty") in polled.warnings


def test_a_value_that_its_key_cannot_take_is_held(fed):
    polled = fed("time,gen.2.v,branch.4-5.status\n2020-07-05,1.02,1\n2020-07-06,235,2\n")
    assert polled.values[0] == polled.values[1] and len(polled.snapshots[1].held) == 2
    assert "must be 0 or 1" in polled.warnings


def test_a_key_stays_flagged_until_a_good_value_comes(fed):
    rows = [
        '"load.5.p": null',
        '"load.7.p": 1',
        '"load.5.p": {"value": 2, "quality": "bad"}',
        '"load.5.p": 3',
    ]
    polled = fed("".join(f'{{"time": "2020-07-0{day}", {row}}}\n' for day, row in enumerate(rows, 1)))
    assert [bool(snapshot.held) for snapshot in polled.snapshots] == [True, True, True, False]
    assert polled.of() == [None, None, None, 3] and "no good value" in polled.warnings


def test_a_long_table_is_read_through_its_tags_factors_and_qualities(fed):
    polled = fed(
        "TagName,DateTime,Value,Quality\n"
        "sub5.kw,2020-07-05,90000,Good\nsub5.kw,2020-07-06,0,Bad\nsub5.kw,2020-07-07,95000,192\n"
        "SUB7.MW,2020-07-05,100,\nSUB7.MW,2020-07-07,0,0\nSUB7.MX,2020-07-07,1,Good\n",
        tags=TAGS,
    )
    assert (polled.of(), polled.of("load.7.p")) == ([90, 90, 95], [100, 100, 100])
    assert [snapshot.held for snapshot in polled.snapshots] == [(), ("load.5.p",), ("load.7.p",)]
    assert "good_quality = [0]" in polled.warnings and "did you mean 'Sub7.MW'" in polled.warnings


def test_the_study_can_say_which_qualities_are_good(fed):
    table = "time,tag,value,status\n2020-07-05,load.5.p,1,0\n2020-07-06,load.5.p,2,192\n"
    assert fed(table, good_quality=(0,)).of() == [1, 1]


@pytest.mark.parametrize(
    ("name", "bad"), [("load.5.p Quality", "Uncertain"), ("Questionable", "TRUE"), ("IsGood", "0")]
)
def test_a_wide_table_may_have_qualities_too(fed, name, bad):
    assert fed(f"time,load.5.p,{name}\n2020-07-05,1,\n2020-07-06,2,{bad}\n").of() == [1, 1]


def test_a_tag_for_a_key_that_is_not_there_is_refused_at_once(fed):
    with pytest.raises(InputError, match="feed.tags: X: there is no bus '99'"):
        fed("", tags=[("X", "load.99.p")])


def test_two_values_for_one_time_give_one_snapshot_and_a_warning(fed):
    polled = fed("time,load.5.p\n2020-07-05,1\n2020-07-06,2\n2020-07-05,3\n")
    assert polled.of() == [3, 2] and "twice" in polled.warnings


@pytest.mark.parametrize(("day", "hours"), [("2021-03-14", 23), ("2021-11-07", 25)])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("form", ["wide", "newest first", "long", "tag by tag"])
def test_a_day_of_23_or_25_hours_loses_and_doubles_nothing(fed, day, hours, minutes, form):
    zone = ZoneInfo(NEW_YORK)
    start = datetime.fromisoformat(day).replace(tzinfo=zone).astimezone(UTC)
    moments = [start + timedelta(minutes=step) for step in range(0, 60 * hours + 1, minutes)]
    written = [f"{moment.astimezone(zone):%Y-%m-%d %H:%M}" for moment in moments[:-1]] + [f"{day} 24:00"]
    wide = [f"{time},{n},{n}" for n, time in enumerate(written)]
    long = [f"{time},load.{bus}.p,{n}" for n, time in enumerate(written) for bus in (5, 7)]
    rows = {"wide": wide, "newest first": wide[::-1], "long": long, "tag by tag": long[::2] + long[1::2]}[
        form
    ]
    header = "time,tag,value" if len(rows) == len(long) else "time,load.5.p,load.7.p"
    polled = fed("\n".join([header, *rows]), timezone=NEW_YORK)
    assert [snapshot.time for snapshot in polled.snapshots] == moments
    assert polled.of() == polled.of("load.7.p") == list(range(len(moments)))


def test_a_file_that_starts_in_the_hour_that_repeats_says_how_it_is_read(fed):
    polled = fed("time,load.5.p\n2021-11-07 01:00,1\n2021-11-07 01:00,2\n", timezone=NEW_YORK)
    assert polled.times == ["11-07 05:00", "11-07 06:00"] and "read as the second" in polled.warnings


def test_a_row_in_the_hour_that_clocks_skip_is_reported(fed):
    polled = fed("time,load.5.p\n2021-03-14 02:30,1\n2021-03-14 03:30,2\n", timezone=NEW_YORK)
    assert polled.of() == [2] and "clocks go forward" in polled.problems[0]


def test_one_file_for_each_tag_is_merged_however_long(tmp_path):
    for bus in (5, 7):
        rows = (f"{1_600_000_000 + 60 * n},{n + bus}\n" for n in range(3000))
        write(tmp_path / f"{bus}.csv", f"time,load.{bus}.p\n" + "".join(rows))
    assert read(tmp_path).values == [{"load.5.p": n + 5, "load.7.p": n + 7} for n in range(3000)]


def test_a_live_long_table_waits_for_the_rest_of_its_newest_time(tmp_path, follow):
    path = write(tmp_path / "feed.csv", "time,tag,value\n2020-07-05,load.5.p,1\n")
    feed = follow(path)
    assert list(feed.poll()) == []
    append(path, "2020-07-05,load.7.p,2\n")
    assert list(feed.poll()) == []
    assert Polled(feed.poll()).values == [{"load.5.p": 1, "load.7.p": 2}]


@pytest.mark.parametrize("seed", range(10))
def test_rows_that_come_late_or_twice_end_in_the_same_snapshots_as_rows_in_order(tmp_path, follow, seed):
    chance = random.Random(seed)
    rows = [
        (minute, bus, chance.choice([chance.randrange(100), chance.randrange(100), None]))
        for minute in range(30)
        for bus in chance.sample([5, 7, 9], chance.randint(1, 2))
    ]
    expected, state, held = {}, {}, set()
    for minute, bus, value in rows:
        key = f"load.{bus}.p"
        state, held = (state, held | {key}) if value is None else (state | {key: value}, held - {key})
        expected[minute] = state, held
    path, latest = write(tmp_path / "feed.jsonl", ""), {}
    feed = follow(path)
    for minute, bus, value in chance.sample(2 * rows, 2 * len(rows)):
        append(
            path,
            f'{{"time": "2020-07-05 00:{minute:02}", "load.{bus}.p": {value}}}\n'.replace("None", "null"),
        )
        for snapshot in feed.poll():
            assert latest.get(snapshot.time.minute) != (snapshot.values, set(snapshot.held))
            latest[snapshot.time.minute] = snapshot.values, set(snapshot.held)
    assert latest == expected


def test_a_very_late_row_flags_what_it_lacks_and_rolls_nothing_back(tmp_path, follow):
    rows = (f'{{"time": {1_600_000_000 + 60 * n}, "load.5.p": {n}, "load.7.p": {n}}}\n' for n in range(400))
    feed = follow(path := write(tmp_path / "feed.jsonl", "".join(rows)))
    assert len(list(feed.poll())) == 400
    append(path, '{"time": 1600000001, "load.5.p": -1}\n{"time": 1700000000, "load.9.p": 9}\n')
    late, newest = feed.poll()
    assert (late.values["load.5.p"], late.held) == (-1, ("load.7.p",))
    assert newest.values == {"load.5.p": 399, "load.7.p": 399, "load.9.p": 9}


def export(path, bus, count):
    """Replace the file of one tag, as a scheduled export does."""
    rows = (f"{1_600_000_000 + 60 * n},load.{bus}.p,{n}\n" for n in range(count))
    write(path.with_suffix(".tmp"), "time,tag,value\n" + "".join(rows)).rename(path)


def test_files_of_one_tag_each_that_are_exported_again_spoil_no_earlier_snapshot(tmp_path, follow):
    for bus in (5, 7):
        export(tmp_path / f"{bus}.csv", bus, 600)
    feed = follow(tmp_path)
    assert len([*feed.poll(), *feed.poll()]) == 600
    for bus, expected in ((5, {"load.5.p": 600, "load.7.p": 599}), (7, {"load.5.p": 600, "load.7.p": 600})):
        export(tmp_path / f"{bus}.csv", bus, 601)
        polled = Polled([*feed.poll(), *feed.poll()])
        assert (polled.values, polled.problems) == ([expected], [])


def test_a_tag_that_comes_late_corrects_each_recent_snapshot_once_and_says_what_it_cannot(tmp_path, follow):
    export(tmp_path / "5.csv", 5, 300)
    feed = follow(tmp_path)
    assert len([*feed.poll(), *feed.poll()]) == 300
    export(tmp_path / "7.csv", 7, 300)
    polled = Polled([*feed.poll(), *feed.poll()])
    assert all(values["load.5.p"] == values["load.7.p"] for values in polled.values[:-2])
    assert polled.values[-1] == {"load.5.p": 299, "load.7.p": 299} and len(polled.values) < 260
    assert "too late" in polled.problems[0]
