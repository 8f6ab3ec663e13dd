"""Files, folders and pipes that change while they are read."""

import gzip
import os
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from feeding import Polled, append, case, poll_until, read, study, write
from gridtop.errors import InputError
from gridtop.feeds import source_feed
from gridtop.feeds.open import open_feed
from gridtop.feeds.parsing import whole_cases
from gridtop.feeds.parsing.document import Document
from gridtop.feeds.sources import file, folder
from gridtop.monitor.assess import operating_point

HEADER = "time,load.5.p\n"


def rows(*days):
    return "".join(f"2020-07-{day:02},{day}\n" for day in days)


def loads(polled):
    return [snapshot.network.buses.load_mw[1] for snapshot in polled.snapshots]


@pytest.fixture
def bytes_read(monkeypatch):
    sizes, add = [], Document.add
    monkeypatch.setattr(Document, "add", lambda self, data: sizes.append(len(data)) or add(self, data))
    return sizes


@pytest.mark.parametrize(
    "source", ["absent.csv", "absent/*.csv", "", "ftp://localhost/x", "http://", "a\0b", "x" * 5000]
)
def test_a_source_that_can_never_work_is_refused_at_once(source):
    with pytest.raises(InputError):
        open_feed(source, study(), live=True)


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + "2020-07-01,100\n2020-07-02,200\n").encode(),
        (HEADER + "2020-07-01,100\n2020-07-02,200\n").replace("\n", "\r\n").encode("utf-16"),
        gzip.compress((HEADER + "2020-07-01,100\n2020-07-02,200\n").encode()),
        b'{"time": "2020-07-01", "load.5.p": 100}\n{"time": "2020-07-02", "load.5.p": 2e2}',
        b'[\n  {\n "time": "2020-07-01", "load.5.p": 100},\n  {"time": "2020-07-02", "load.5.p": 200}\n]',
    ],
    ids=["csv", "utf-16", "gzip", "jsonl", "json"],
)
def test_half_a_row_is_not_a_snapshot_yet(tmp_path, follow, content):
    feed, events = follow(path := write(tmp_path / "feed", "")), []
    for byte in content:
        append(path, bytes([byte]))
        events += feed.poll()
    assert (Polled(events).of(), Polled(events).problems, feed.finished) == ([100, 200], [], False)


def test_a_last_line_that_is_never_ended_is_reported(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(file, "HALF_WRITTEN_SECONDS", 0)
    feed = follow(write(tmp_path / "feed.csv", HEADER + "2020-07-01,1"))
    assert "line 2: not read yet" in poll_until(feed, lambda polled: polled.events).problems[0]


def test_a_long_file_is_not_read_again(tmp_path, follow, bytes_read):
    feed = follow(path := write(tmp_path / "feed.csv", HEADER + rows(1) * 5000))
    assert Polled(feed.poll()).of() == [1]
    bytes_read.clear()
    append(path, rows(2))
    assert (Polled([*feed.poll(), *feed.poll()]).of(), bytes_read) == ([2], [len(rows(2))])


def test_what_the_caller_leaves_comes_with_the_next_poll(tmp_path, follow):
    feed = follow(write(tmp_path / "feed.csv", HEADER + rows(1, 2, 3)))
    assert (Polled([next(feed.poll()), next(feed.poll())]).of(), feed.behind) == ([1, 2], True)
    assert (Polled(feed.poll()).of(), feed.behind) == ([3], False)


def test_a_live_poll_hands_back_control_during_a_long_read(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(source_feed, "_SLICE_SECONDS", -1)
    feed = follow(write(tmp_path / "feed.csv", HEADER + rows(1, 2)))
    assert (list(feed.poll()), feed.behind) == ([], True)
    assert poll_until(feed, lambda _: not feed.behind).of() == [1, 2]


def test_a_rewritten_file_gives_only_what_changed(tmp_path, follow):
    feed = follow(path := write(tmp_path / "feed.csv", HEADER + rows(1, 2), age_seconds=5))
    assert Polled(feed.poll()).of() == [1, 2]
    write(path, HEADER + rows(2, 3))
    assert Polled(feed.poll()).of() == [3]
    write(path, "time,load.7.p,load.5.p\n2020-07-03,7,33\n2020-07-04,7,4\n")
    assert Polled(feed.poll()).of() == [33, 4]


def test_rotation_loses_no_row(tmp_path, follow):
    feed = follow(path := write(tmp_path / "feed.csv", HEADER + rows(1)))
    assert Polled(feed.poll()).of() == [1]
    append(path, rows(2))
    path.rename(tmp_path / "feed.csv.1")
    polled = poll_until(feed, lambda polled: polled.problems)
    assert polled.of() == [2] and "No such file" in polled.problems[0]
    write(path, HEADER + rows(3))
    assert Polled(feed.poll()).of() == [3]


def test_a_live_feed_asks_for_day_first_and_goes_on_once_a_date_settles_it(tmp_path, follow):
    feed = follow(path := write(tmp_path / "feed.csv", HEADER + "12/07/2020,12\n"))
    polled = Polled([*feed.poll(), *feed.poll()])
    assert polled.snapshots == [] and len(polled.problems) == 1 and "day_first" in polled.problems[0]
    append(path, "13/07/2020,13\n")
    assert Polled(feed.poll()).times == ["07-12 00:00", "07-13 00:00"]


def test_a_mistyped_year_does_not_become_the_newest_snapshot(tmp_path, follow):
    polled = Polled(
        follow(write(tmp_path / "feed.csv", HEADER + rows(1) + "2120-07-02,2\n" + rows(3))).poll()
    )
    assert polled.of() == [1, 3] and "future" in polled.problems[0]


@pytest.mark.parametrize("pattern", ["", "*.csv*"])
def test_a_folder_is_followed_and_nothing_in_it_is_read_twice(
    tmp_path, follow, bytes_read, monkeypatch, pattern
):
    monkeypatch.setattr(folder, "_MOST_FOLLOWED", 2)
    for name, day in {"c.csv": 1, "b.csv": 2, "a.csv": 3, ".d.csv": 9, "e.csv.tmp": 4, "f.png": 9}.items():
        write(tmp_path / name, HEADER + rows(day))
    feed = follow(tmp_path / pattern)
    assert Polled(feed.poll()).of() == [1, 2, 3]
    bytes_read.clear()
    assert (list(feed.poll()), bytes_read) == ([], [])
    (tmp_path / "e.csv.tmp").rename(tmp_path / "e.csv")
    (tmp_path / "b.csv").rename(tmp_path / "b.csv.1")
    append(tmp_path / "a.csv", rows(5))
    write(tmp_path / "g.csv", "nonsense\n")
    polled = Polled([*feed.poll(), *feed.poll()])
    assert polled.of() == [4, 5] and len(polled.problems) == 1 and "g.csv" in polled.problems[0]


def test_a_folder_that_goes_away_is_reported_once_and_followed_when_it_is_back(tmp_path, follow):
    (inbox := tmp_path / "inbox").mkdir()
    feed = follow(inbox)
    assert list(feed.poll()) == []
    inbox.rmdir()
    assert len(Polled([*feed.poll(), *feed.poll()]).problems) == 1
    inbox.mkdir()
    write(inbox / "a.csv", HEADER + rows(1))
    assert Polled(feed.poll()).of() == [1]


def test_a_case_has_the_time_in_its_name_or_else_that_of_its_last_change(tmp_path):
    write(tmp_path / "z_20200705_1200.m", case(1))
    os.utime(write(tmp_path / "latest.m", case(2)), (1_600_000_000,) * 2)
    polled = read(tmp_path, timezone="Europe/Paris")
    assert [snapshot.time for snapshot in polled.snapshots] == [
        datetime(2020, 7, 5, 10, tzinfo=UTC),
        datetime.fromtimestamp(1_600_000_000, UTC),
    ]
    assert loads(polled) == [1, 2]


def test_cases_that_arrive_half_written_late_or_twice(tmp_path, follow):
    feed = follow(tmp_path)
    write(tmp_path / "20200705_1200.m", case(12)[:-20], age_seconds=5)
    assert list(feed.poll()) == []
    write(tmp_path / "20200705_1200.m", case(12))
    assert list(feed.poll()) == []  # it may still be growing
    assert loads(Polled(feed.poll())) == [12]
    write(tmp_path / "20200705_1100.m", case(11), age_seconds=5)
    write(tmp_path / "20200705_1200 (copy).m", case(12), age_seconds=5)
    assert loads(Polled(feed.poll())) == [11]
    write(tmp_path / "values.csv", HEADER + rows(6))
    assert loads(Polled(feed.poll())) == [12]


def test_a_case_that_stays_half_written_is_reported(tmp_path, follow, monkeypatch):
    monkeypatch.setattr(whole_cases, "HALF_WRITTEN_SECONDS", 0)
    write(tmp_path / "20200705_1100.m", case(11))
    write(tmp_path / "20200705_1200.m", case(12)[:-20])
    for polled in (read(tmp_path), poll_until(follow(tmp_path), lambda polled: polled.problems)):
        assert loads(polled) == [11] and "20200705_1200.m" in polled.problems[0]


def test_elements_that_come_and_go_are_followed_and_named(tmp_path):
    write(tmp_path / "20200705.m", case(1, third_bus=True))
    write(tmp_path / "20200706.m", case(1))
    write(tmp_path / "values.csv", "time,load.7.p\n2020-07-05,70\n")
    first, second = (operating_point(study(), snapshot=snapshot) for snapshot in read(tmp_path).snapshots)
    assert (first.network.buses.load_mw.tolist(), second.network.buses.load_mw.tolist()) == (
        [0, 1, 70],
        [0, 1],
    )
    assert "no bus '7'" in " ".join(second.warnings) and "no bus" not in " ".join(first.warnings)


def test_a_silent_pipe_does_not_block_and_its_end_finishes_the_feed(tmp_path, follow):
    os.mkfifo(path := tmp_path / "pipe")
    feed = follow(path)
    with path.open("wb", buffering=0) as writer:
        assert list(feed.poll()) == []
        writer.write((HEADER + rows(1) + "2020-07-02,2").encode())
        assert (Polled(feed.poll()).of(), feed.finished) == ([1], False)
    assert (Polled(feed.poll()).of(), feed.finished) == ([2], True)


def test_standard_input_is_a_feed():
    code = "import feeding; print(feeding.read('-').of())"
    folder = os.path.dirname(sys.modules["feeding"].__file__)  # noqa: PTH120
    data = gzip.compress((HEADER + rows(1, 2)).encode())
    assert subprocess.check_output([sys.executable, "-c", code], input=data, cwd=folder) == b"[1.0, 2.0]\n"
