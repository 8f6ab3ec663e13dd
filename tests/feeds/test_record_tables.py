from datetime import UTC
from zoneinfo import ZoneInfo

import pytest
from feeding import write
from gridtop.cases.studies.record_tables import read_profile, read_records
from gridtop.errors import InputError
from gridtop.metrics.adequacy.settings import Unit
from gridtop.metrics.components import ComponentRecord
from gridtop.metrics.stability.settings import Machine

HEADER = "name,trips,rate_per_year,repair_hours"
SUED = ComponentRecord("Süd", ("branch.1-2", "gen.North 1"), 0.24, 1200.0)


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}\nSüd,branch.1-2 gen.North 1,0.24,1200",
        f"{HEADER},maintenance_hours\nSüd,branch.1-2 gen.North 1,0.24,1200\n".encode("utf-16"),
        "Outages\r\n\r\nName;Trips;Rate per year;Repair hours (h)\r\nSüd; branch.1-2,  gen.North 1;0,24;1.200\r\n;;;\r\n".encode(
            "cp1252"
        ),
        f'{HEADER}\n,,1/yr,h\n"Süd","branch.1-2\ngen.North 1","0.24","1,200"\n',
    ],
)
def test_records_are_the_same_however_they_are_saved(tmp_path, content):
    assert read_records(write(tmp_path / "table.csv", content), ComponentRecord) == (SUED,)


@pytest.mark.parametrize(
    "content", ["gen,outage_rate\n101,2 %\n", "gen,Outage rate (%)\n101,2\n", "gen,outage_rate\n,%\n101,2\n"]
)
def test_a_rate_may_be_in_percent(tmp_path, content):
    assert read_records(write(tmp_path / "table.csv", content), Unit) == (Unit("101", 0.02),)


def test_a_units_bus_may_be_written_as_a_float(tmp_path):
    path = write(tmp_path / "table.csv", "gen,outage_rate\n101.0,0.02\n")
    assert read_records(path, Unit) == (Unit("101", 0.02),)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("gen,outage_rate\n", "no row"),
        ("gen\n1\n", "line 1: the header lacks outage_rate"),
        ("gen,outage_rate,repair_hour\n1,0.1,5\n", "did you mean 'repair_hours'"),
        ("gen,outage_rate,GEN\n1,0.1,2\n", "two columns"),
        ("gen,outage_rate,repair_hours (days)\n1,0.1,5\n", "repair_hours cannot be given in 'days'"),
        ("gen,outage_rate\n1,0,1\n", "line 2: the row has 3 columns"),
        ("gen,outage_rate\n1,0.1\n2,n/a\n", "line 3: outage_rate: 'n/a' is not a number"),
        ("gen,outage_rate\n1,2\n", "line 2: outage_rate: expected a number <= 1"),
        ("gen,outage_rate\n1,\n", "line 2: missing .outage_rate"),
    ],
)
def test_a_bad_table_is_refused_with_the_place_and_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        read_records(write(tmp_path / "table.csv", content), Unit)


def test_a_flag_is_read_from_its_word(tmp_path):
    path = write(tmp_path / "table.csv", "gen,mva,h,xd_prime,assumed\n1,9,3,0.3,TRUE\n2,9,3,0.3,no\n")
    assert [machine.assumed for machine in read_records(path, Machine)] == [True, False]


def test_a_column_that_is_left_out_is_named(tmp_path):
    path, warnings = write(tmp_path / "table.csv", "gen,outage_rate,Notes\n1,0.1,old\n"), []
    assert read_records(path, Unit, warn=warnings.append) == (Unit("1", 0.1),)
    assert warnings == ["table.csv: these columns are not used: 'Notes'"]


def test_a_profile_follows_the_rules_of_a_feed(tmp_path):
    rows = [
        "31.10.2021 03:00;4",
        "31.10.2021 02:00;Bad Input",
        "31.10.2021 02:00;2,5",
        "30.10.2021 23:00;1.000",
    ]
    path, warnings = write(tmp_path / "year.csv", "\n".join(["Zeit;System.Load", *rows])), []
    profile = read_profile(path, ZoneInfo("Europe/Berlin"), None, warn=warnings.append)
    assert profile.load_mw == (1000, 2.5, 2.5, 4) and "line 3" in warnings[0]
    assert [(second - profile.seconds[0]) / 3600 for second in profile.seconds] == [0, 3, 4, 5]
    assert [day - profile.day[0] for day in profile.day] == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,load\n2020-01-01,1\n", "system.load"),
        ("time,system.load\n01/02/2020,1\n", "day_first"),
        ("time,system.load\n2020-01-01,1\n2020-01-01,2\n", "line 3: .*twice"),
    ],
)
def test_a_bad_profile_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_profile(write(tmp_path / "year.csv", content), UTC, None)
