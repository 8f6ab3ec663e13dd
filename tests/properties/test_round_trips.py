"""What a history packs comes back, and a time that is written is read as the same time."""

import math
import sys
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from gridtop.decode.times import TimeParser, parse_time, time_in_name
from gridtop.feeds.snapshot import Snapshot
from gridtop.monitor.history import codec
from gridtop.monitor.history.clock import from_stamp, iso, to_stamp
from gridtop.monitor.history.packing import pack, pack_tables, pack_tightly, unpack
from hypothesis import example, given
from hypothesis import strategies as st

names = st.text(max_size=6)
scalars = st.none() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats() | names
plain_data = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(names, inner, max_size=4),
    max_leaves=12,
)
table_floats = st.floats()
# One kind of row for each way in which a table's column is packed.
row_kinds = [
    table_floats,
    st.fixed_dictionaries({"vm": table_floats, "worst": st.none() | names}),
    st.dictionaries(names, table_floats, max_size=3),
    st.dictionaries(names, st.none() | names | table_floats, max_size=3),
]
tables = st.one_of(
    st.lists(rows, min_size=10, max_size=14).map(lambda rows: {f"row {n}": row for n, row in enumerate(rows)})
    for rows in row_kinds
)
times = st.datetimes(datetime(1980, 1, 1), datetime(2060, 1, 1), timezones=st.just(UTC))
whole_seconds = times.map(lambda time: time.replace(microsecond=0))
zones = st.sampled_from(["UTC", "Europe/Berlin", "America/New_York", "Asia/Kolkata", "Australia/Sydney"]).map(
    ZoneInfo
)


def assert_same(found, expected, tolerance):
    """The same types, the same order of members, and floats within this relative tolerance."""
    assert type(found) is type(expected)
    if isinstance(expected, dict):
        assert_same(
            [list(pair) for pair in found.items()], [list(pair) for pair in expected.items()], tolerance
        )
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            assert_same(one, other, tolerance)
    elif isinstance(expected, float):
        assert math.isnan(found) if math.isnan(expected) else math.isclose(found, expected, rel_tol=tolerance)
    else:
        assert found == expected


@pytest.mark.parametrize("packer", [pack, pack_tightly])
@given(value=plain_data)
def test_plain_data_comes_back_exactly(packer, value):
    assert_same(unpack(packer(value)), value, tolerance=0)


@given(tables)
@example({f"row {n}": (-1) ** n * sys.float_info.max * (1 - n * 1e-8) for n in range(10)})
def test_a_table_comes_back_to_the_precision_of_four_byte_floats(table):
    assert_same(unpack(pack_tables(table)), table, tolerance=2**-23)


@given(times, st.dictionaries(names, st.floats(allow_nan=False)), st.lists(names).map(tuple), st.data())
def test_a_snapshot_comes_back_exactly(time, values, warnings, data):
    held = tuple(key for key in values if data.draw(st.booleans()))
    snapshot, sigmas = Snapshot(time, values, held, warnings=warnings), dict.fromkeys(held, 0.1)
    packed = codec.pack_snapshot(snapshot, sigmas)
    assert codec.unpack_snapshot(to_stamp(time), packed, None) == (snapshot, sigmas)


@given(times, zones)
def test_a_time_comes_back_from_a_history_and_from_its_json(time, zone):
    assert from_stamp(to_stamp(time.astimezone(zone))) == time
    assert parse_time(iso(time.astimezone(zone)), zone) == time


@given(
    whole_seconds,
    st.integers(-12 * 4, 14 * 4).map(lambda quarters: timezone(timedelta(minutes=15 * quarters))),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S%z", None),
            ("%Y%m%dT%H%M%S%z", None),
            ("%a, %d %b %Y %H:%M:%S %z", None),
            ("%B %d, %Y %I:%M:%S %p %z", None),
            ("%d.%m.%Y %H:%M:%S %z", True),
            ("%m/%d/%Y %I:%M:%S %p %z", False),
        ]
    ),
    zones,
)
def test_a_time_with_an_offset_is_the_same_in_every_spelling_and_study(time, offset, spelling, study_zone):
    pattern, day_first = spelling
    assert parse_time(time.astimezone(offset).strftime(pattern), study_zone, day_first) == time


@given(whole_seconds, st.sampled_from(["%Y%m%d_%H%M%S", "%Y-%m-%dT%H-%M-%SZ", "%Y_%m_%d %H.%M.%S"]))
def test_a_time_comes_back_from_the_name_of_a_file(time, pattern):
    assert parse_time(time_in_name(f"grid_{time.strftime(pattern)}.raw"), UTC) == time


@given(
    st.sampled_from(
        [
            ("Europe/Berlin", datetime(2020, 3, 29, 1, tzinfo=UTC)),
            ("Europe/Berlin", datetime(2020, 10, 25, 1, tzinfo=UTC)),
            ("America/New_York", datetime(2020, 11, 1, 6, tzinfo=UTC)),
        ]
    ),
    st.integers(1, 60),
    st.integers(0, 59),
    st.booleans(),
)
def test_evenly_spaced_local_times_come_back_across_a_change_of_clocks(change, step, shift, newest_first):
    zone, changes_at = ZoneInfo(change[0]), change[1]
    written = [changes_at + timedelta(minutes=minutes + shift) for minutes in range(-240, 240, step)]
    if newest_first:
        written.reverse()
    parser = TimeParser(zone)
    assert [parser.parse(f"{time.astimezone(zone):%Y-%m-%d %H:%M}")[0] for time in written] == written
