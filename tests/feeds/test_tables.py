"""A table as people save it gives what the clean one gives, or a message with the cause."""

import bz2
import gzip
import io
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
from feeding import Polled
from gridtop import load_study
from gridtop.decode import limits
from gridtop.errors import InputError
from gridtop.feeds.open import open_feed
from places import MATPOWER_CASES, public_data

CLEAN = "time,load.5.p,gen.2.v\n2020-07-05T00:00Z,1100.5,1.025\n2020-07-15T13:00Z,1200,1.03\n"
TIMES = ["07-05 00:00", "07-15 13:00"]
VALUES = [{"load.5.p": 1100.5, "gen.2.v": 1.025}, {"load.5.p": 1200, "gen.2.v": 1.03}]
HEADER, FIRST, SECOND = CLEAN.splitlines()


def timed(name, first, second):
    return (
        CLEAN.replace("time", name).replace("2020-07-05T00:00Z", first).replace("2020-07-15T13:00Z", second)
    )


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".5;1.", ",5;1,").replace("1.03", "1,03"),
    "thousands points": "time;load.5.p;gen.2.v\n2020-07-15 13:00;1.200;1,03\n2020-07-05;1.100,5;1,025\n",
    "thousands points with tabs": "time\tload.5.p\tgen.2.v\n2020-07-15 13:00\t1.200\t1,03\n2020-07-05\t1.100,5\t1,025\n",
    "thousands commas": CLEAN.replace("1100.5", '"1,100.5"').replace("1200", '"1,200"'),
    "semicolons with points": CLEAN.replace(",", ";"),
    "quotes and spaces": "\n".join(
        ", ".join(f'"{cell}" ' for cell in line.split(",")) for line in CLEAN.split()
    ),
    "capitals": CLEAN.upper(),
    "title and empty rows": f'Report; "July", 2020\nDate,2020-08-01\n\n{HEADER}\n,,\n{FIRST}\n  \n# note\n{SECOND}\n',
    "sep line": "sep=,\n" + CLEAN,
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "newest first": f"{HEADER}\n{SECOND}\n{FIRST}\n",
    "a row twice": f"{CLEAN}{FIRST}\n",
    "two exports joined": f"{HEADER}\n{FIRST}\n\ufeffgen.2.v,time,load.5.p\n1.03,2020-07-15T13:00Z,1200\n",
    "units in the header": CLEAN.replace(".p", ".p [MW]").replace(".v", ".v (p.u.)"),
    "a row of units": f"{HEADER}\n,kW,pu\n2020-07-05,1100500,1.025\n2020-07-15 13:00,1200000,1.03\n",
    "units in the cells": CLEAN.replace("1100.5", "1100.5 MW").replace("1200", "1.2GW"),
    "a data frame's index": timed("", "2020-07-05", "2020-07-15 13:00"),
    "epoch seconds": timed("Time Stamp", "1593907200", "1594818000"),
    "excel dates": timed("Date/Time", "44017", "44027.5416666667"),
    "day first, shown later": timed("Datum", "05.07.2020 00:00", "15.07.2020 13:00"),
    "month first, shown later": timed("timestamp", "7/5/2020 12:00 AM", "7/15/2020 1:00 PM"),
    "date and time apart": timed("Date,Time", "04/07/2020,24:00", "15/07/2020,13:00:00"),
    "date and hour ending": timed("Date,Hour Ending", "2020-07-04,24", "2020-07-15,13"),
    "a zone in the header": timed("Time (UTC+02:00)", "2020-07-05 02:00", "2020-07-15 15:00"),
    "workbook": workbook(
        [["Notes"]],
        [["July"], [], HEADER.split(","), [datetime(2020, 7, 5), 1100.5, "1.025"]],
        [["Date", "Time", "load.5.p", "gen.2.v"], [date(2020, 7, 15), time(13), 1200, 1.03]],
    ),
    "json lines": '{"time": "2020-07-05", "load.5.p": 1100.5, "gen.2.v": "1.025"}\n\n'
    '{"Time": 1594818000, "values": {"load.5.p": 1200, "gen": {"2": {"v": 1.03}}}}',
    "json list": '[\n {\n "time": "5/7/2020",\n "load.5.p": 1100.5, "gen.2.v": 1.025},\n {"time": "15/7/2020 13:00",'
    ' "values": [{"tag": "load.5.p", "value": 1200}, {"tag": "gen.2.v", "value": 1.03}]}\n]',
}


@pytest.mark.parametrize("how", SAVED)
def test_a_feed_is_the_same_however_it_is_saved(fed, how):
    polled = fed(SAVED[how])
    assert (polled.times, polled.values, polled.problems, polled.warnings) == (TIMES, VALUES, [], "")


def test_parquet_keeps_its_zone_and_its_gaps(fed):
    pa, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    times = [datetime(2020, 7, 5, tzinfo=UTC), datetime(2020, 7, 15, 13, tzinfo=UTC)]
    table = pa.table({"load.5.p": [7, None], "time": pa.array(times, pa.timestamp("ns", "Asia/Tokyo"))})
    parquet.write_table(table, file := io.BytesIO())
    polled = fed(file.getvalue(), timezone="America/Chicago")
    assert (polled.times, polled.of(), polled.snapshots[1].held) == (TIMES, [7, 7], ("load.5.p",))


def test_a_time_with_no_offset_is_in_the_studys_zone_unless_the_header_says_otherwise(fed):
    rows = ",load.5.p\n2020-07-05 12:00,1\n"
    for name, hour in {
        "time": 16,
        "Local time": 16,
        "Time (EDT)": 16,
        "timestamp_utc": 12,
        "Time (Asia/Tokyo)": 3,
    }.items():
        assert fed(name + rows, timezone="America/New_York").snapshots[0].time.hour == hour


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "holds no snapshot"),
        (timed("time", "01/01/2020", "02/01/2020"), "line 3: .*day_first"),
        ('{"time": "02/01/2020", "load.5.p": 1}', "line 1: .*day_first"),
        ("time;load.5.p\n2020-07-05;1.200\n", "line 2: '1.200' could be 1.2 or 1200.*decimal"),
        (CLEAN.replace("time", "when"), "line 1: there is no time among 'when'"),
        (CLEAN.replace("time", "Time (CET)"), "'CET' is not a time zone of UTC"),
        ("time,laod.5.p\n2020-07-05,1\n", "did you mean 'load.5.p'"),
        ("time,load.5.p,LOAD.5.P\n2020-07-05,1,2\n", "both set load.5.p"),
        ("time,load.5.p,time,load.7.p\n", "two columns are named 'time'"),
        (f"{HEADER}\n,MW,kV\n{FIRST}\n", "line 2: gen.2.v is in pu, not 'kV'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (SAVED["workbook"][:-40], "not a whole"),
        ("time," + "," * limits.COLUMNS + "\n", "limit of 200,000 columns"),
        (gzip.compress(b"x" * (limits.LINE_CHARACTERS + limits.MIB), 1), "line 1: longer than the limit"),
        ('{"a":' * 100_000, "nested deeper"),
        ("[" * 100_000, "nested deeper"),
        ('{"time": "2020-07-05", "load.5.p": 1', "cut short"),
    ],
    # Archives hold the time they were made, and every test process must find the same names.
    ids=lambda value: "bytes" if isinstance(value, bytes) else value[:30],
)
def test_a_feed_that_cannot_be_read_is_refused_with_the_cause(fed, content, cause):
    with pytest.raises(InputError, match=f"feed.csv: .*{cause}"):
        fed(content)


def test_settings_settle_what_the_file_leaves_open(fed):
    polled = fed("time;load.5.p\n02/01/2020;1.200\n", day_first=True, decimal=",")
    assert (polled.times, polled.of()) == (["01-02 00:00"], [1200])


def test_one_cell_in_a_far_corner_of_a_sheet_does_not_take_all_memory(fed):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        fed(file.getvalue())


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Total,1,1", "'Total' is not a time"),
        ("2020-07-06,1", "2 of the header's 3 columns"),
        ("2020-07-06,1,5,1.0", "4 columns and the header 3"),
        ('2020-07-06,"1,1', "quote"),
    ],
)
def test_a_bad_row_is_reported_and_the_others_are_read(fed, row, cause):
    polled = fed(f"{HEADER}\n{FIRST}\n{row}\n{SECOND}\n")
    assert polled.values == VALUES
    assert (
        len(polled.problems) == 1
        and "feed.csv: line 3: " in polled.problems[0]
        and cause in polled.problems[0]
    )


@pytest.mark.parametrize(
    "line", ['{"time": "2020-07-06", "load.5.p": ', '{"time": "2020-07-0', "oops", '{"load.5.p": 1}', "7"]
)
def test_a_bad_json_line_costs_only_itself(fed, line):
    first, _, second = SAVED["json lines"].split("\n")
    polled = fed(f"{first}\n{line}\n{second}\n")
    assert polled.values == VALUES
    assert len(polled.problems) == 1 and "line 2: " in polled.problems[0]


def test_rows_below_a_header_that_is_not_understood_are_not_read_under_the_old_one(fed):
    polled = fed(f"{CLEAN}time,a,b\n2020-08-01,1,1\n")
    assert polled.values == VALUES and "line 4: a new header" in polled.problems[0]


def test_a_list_beside_the_keys_does_not_lend_them_its_times(fed):
    polled = fed('{"time": "2020-07-05", "load.5.p": 1, "events": [{"time": "2020-07-01"}]}')
    assert polled.times == ["07-05 00:00"] and "'events' is not used" in polled.warnings


def test_a_flood_of_bad_rows_is_counted(fed):
    polled = fed(CLEAN + "x,1,1\n" * 1000)
    assert len(polled.problems) == 51 and "950 more" in polled.problems[-1]


def test_an_unknown_column_is_named_with_the_nearest_key_and_stays_text(fed):
    polled = fed("time,load.5.p,gen.2.pp,load.55.p,param.wnd,load.7.p (A),\x1b[2J\n2020-07-05,1,2,3,4,5,6\n")
    assert polled.values == [{"load.5.p": 1}]
    for words in ("did you mean 'gen.2.p'", "no bus '55'", "did you mean 'Wind'", "in MW, not 'A'", "'?[2J'"):
        assert words in polled.warnings


def test_keys_come_out_in_their_own_spelling(fed):
    polled = fed("time, BRANCH.5-4:1.Status ,param.WIND,load.*.q\n2020-07-05,open,3,0\n")
    assert polled.values == [{"branch.4-5.status": 0, "param.Wind": 3, "load.*.q": 0}]


def test_a_dc_line_that_is_named_backwards_changes_sign(tmp_path):
    (path := tmp_path / "feed.csv").write_text("time,dcline.316-113.p\n2020-07-05T00:00Z,100\n")
    polled = Polled(open_feed(str(path), load_study(MATPOWER_CASES / "case_RTS_GMLC.m"), live=False).poll())
    assert polled.values == [{"dcline.113-316.p": -100}]


def test_real_feeds_are_read_with_units_by_name_and_the_sign_of_a_reversed_dc_line(tmp_path):
    study, july = load_study(public_data("rts-gmlc/study.toml")), public_data("rts-gmlc/july.csv")
    (path := tmp_path / "july.csv").write_text(july.read_text().replace("113-316", "316-113"))
    polled = Polled(open_feed(str(path), study, live=False).poll())
    assert (len(polled.snapshots), polled.problems, polled.warnings) == (336, [], "")
    assert (polled.values[0]["gen.101:3.p"], polled.values[0]["dcline.113-316.p"]) == (76, -100)
