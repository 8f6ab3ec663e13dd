"""What a history keeps, and what it refuses."""

import math
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from dataclasses import fields
from pathlib import Path

import msgspec
import numpy as np
import pytest
from engines import OTHER_LOADS_MW, hour, leaves, until
from gridtop import InputError, assess, load_study
from gridtop.monitor.health import health
from gridtop.monitor.history import codec
from gridtop.monitor.history.file import is_history
from gridtop.monitor.history.packing import pack_tables, unpack
from gridtop.monitor.history.reader import History
from gridtop.monitor.history.retention import Retention

LOAD = "powerflow/load_mw"


def test_every_result_comes_back_in_its_order_to_seven_digits():
    study = load_study("rts24")
    assessment = assess(study)
    again = codec.unpack_assessment(*codec.pack_assessment(assessment), study.labels_for())
    before, after = (
        dict(leaves(msgspec.json.decode(msgspec.json.encode(each)))) for each in (assessment, again)
    )
    assert list(after) == list(before)
    assert after == pytest.approx(before, rel=1.2e-7, abs=0)
    assert again.olb.margin_mw == assessment.olb.margin_mw


def test_a_long_table_keeps_tiny_numbers_gaps_and_odd_rows():
    rows = {str(n): {"tiny": 1e-96 * n, "vm": 1.03, "top": math.inf, "odd": n or None} for n in range(30)}
    rows["7"]["vm"] = math.nan
    again = unpack(pack_tables(rows))
    assert math.isnan(again["7"].pop("vm"))
    del rows["7"]["vm"]
    tiny = [[row.pop("tiny") for row in table.values()] for table in (again, rows)]
    assert tiny[0] == pytest.approx(tiny[1], rel=2**-24, abs=0)
    assert again == rows


def test_a_column_of_maps_keeps_each_rows_own_members():
    rows = {str(n): {"over": {f"{n}-{k}": 1.25 + k for k in range(n % 3)}} for n in range(30)}
    assert unpack(pack_tables(rows)) == rows


def test_a_study_and_its_network_come_back_exactly():
    study = load_study("rts79")
    again = codec.unpack_study(codec.pack_study(study), codec.pack_network(study.case).data)
    assert again.settings == study.settings
    for table in ("buses", "branches", "gens", "dclines"):
        for column in fields(getattr(study.case, table)):
            ours, theirs = (getattr(getattr(each.case, table), column.name) for each in (study, again))
            np.testing.assert_array_equal(theirs, ours, strict=True)


def test_a_finished_history_is_one_file_that_needs_no_other(site, tmp_path):
    site.add(140, 150, 160)
    site.backfill()
    assert is_history(site.history)
    assert not any(map(is_history, (site.study, site.feed, tmp_path, "rts24")))
    site.study.unlink()
    site.feed.unlink()
    assert list(tmp_path.iterdir()) == [site.history]
    with History(site.history) as history:
        moment = history.moment(hour(1.5))
        assert (moment.time, moment.snapshot.values) == (hour(1), {"load.2.p": 150})
        assert (
            assess(moment.study, moment.snapshot.values, "powerflow").powerflow == moment.assessment.powerflow
        )
        assert history.moment(hour(-1)) is None
        assert [history.step(hour(1), count) for count in (-9, -1, 0, 1, 9)] == [*map(hour, (0, 0, 1, 2, 2))]
        assert [snapshot.time for snapshot in history.snapshots_before(hour(2), 5)] == [hour(0), hour(1)]
        assert history.span()[:4] == (3, hour(0), hour(2), 0)


def test_a_trend_keeps_its_peaks_and_shows_failures_and_holes(site):
    site.add(100, 170, 100, 100, 5000, 5000, 100, 90)
    site.hours += 8
    site.add(120, 120, 120, 120)
    site.backfill()
    with History(site.history) as history:
        coarse = history.trend(LOAD, hour(0), hour(19.999), 5)
        np.testing.assert_array_equal(coarse.high - OTHER_LOADS_MW, [170, 100, np.nan, np.nan, 120])
        np.testing.assert_array_equal(coarse.low - OTHER_LOADS_MW, [100, 90, np.nan, np.nan, 120])
        assert coarse.failed.tolist() == [False, True, False, False, False]
        fine = history.trend(LOAD, hour(0), hour(1.999), 8)
        assert (fine.high - OTHER_LOADS_MW).tolist() == [100] * 4 + [170] * 4
        assert history.samples(LOAD, hour(3), hour(6)) == [(hour(3), 310), (hour(6), 310)]
        assert np.isnan(history.trend("no/such/path", hour(0), hour(9), 3).high).all()


def test_a_changed_study_is_recorded_and_old_results_keep_theirs(site):
    site.add(140)
    site.backfill()
    site.write_study('[set]\n"load.5.p" = 100')
    site.add(140)
    assert site.backfill().done == 1
    assert site.backfill().done == 0
    with History(site.history) as history:
        assert [history.moment(hour(n)).study.settings.set for n in (0, 1)] == [{}, {"load.5.p": 100}]
        assert [value for _, value in history.samples(LOAD)] == [350, 310]
        assert [entry.message for entry in history.journal() if entry.action == "study"] == [
            "the study has changed: stability, set"  # the default peak_mw follows the load
        ]


def test_retention_drops_detail_before_headlines_and_a_second_run_brings_none_back(site):
    site.add(*[140] * 73)
    retention = Retention(detail_days=1, days=2)
    site.backfill(retention=retention)
    assert site.backfill(retention=retention).done == 0
    with History(site.history) as history:
        assert history.span()[:3] == (49, hour(24), hour(72))
        assert len(history.samples(LOAD)) == 49
        bare, whole = history.moment(hour(47)), history.moment(hour(48))
        assert (bare.detail_dropped, whole.detail_dropped) == (True, False)
        assert bare.headlines == whole.headlines
        assert bare.assessment.powerflow.status == "skipped"


def test_a_second_engine_is_refused(site):
    site.add(140)
    with site.watching() as history:
        with pytest.raises(InputError, match="history.db: another engine is recording here"):
            site.engine("backfill")
        site.feed_and_settle(150)
        assert history.status().alive


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        ("PRAGMA user_version = 2", "has format 2, and this gridtop reads up to 1"),
        ("PRAGMA application_id = 7", "is not a gridtop history"),
        (b"time,load.2.p\n" * 100, "is not a gridtop history"),
        (5000, "cannot be read"),
    ],
)
def test_a_newer_foreign_or_cut_file_is_refused_untouched(site, tmp_path, spoil, complaint):
    site.add(140)
    site.backfill()
    if isinstance(spoil, str):
        with closing(sqlite3.connect(site.history)) as db:
            db.executescript(f"PRAGMA journal_mode = WAL; {spoil}")
    else:
        site.history.write_bytes(spoil if isinstance(spoil, bytes) else site.history.read_bytes()[:spoil])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for attempt in (site.backfill, lambda: History(site.history)):
        with pytest.raises(InputError, match=f"history.db: {complaint}"):
            attempt()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@contextmanager
def without_privilege():
    """Permissions do not bind root."""
    was = os.getresuid()
    if was[1] == 0:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        os.setresuid(*was)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_history_can_be_read_from_a_read_only_folder(site, journal):
    site.add(140, 150)
    site.backfill()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copy(site.history, folder))
        with closing(sqlite3.connect(copy)) as db:
            db.execute(f"PRAGMA journal_mode = {journal}")
        copy.chmod(0o444)
        copy.parent.chmod(0o555)
        with without_privilege(), History(copy) as history:
            assert history.read_only
            assert history.moment().assessment.powerflow.load_mw == 360


def test_a_full_disk_is_an_alarm_and_recording_resumes_with_nothing_lost(site):
    site.add(140)
    engine = site.engine("live")
    db = engine._writer.db  # SQLite's limit on pages gives the very error of a full disk
    with site.watching(engine) as history:
        db.execute("PRAGMA max_page_count = 1").fetchall()
        site.add(*range(100, 160))
        until(history.alarms)
        assert history.alarms()[0].message == "Nothing is being recorded: the disk is full"
        assert history.status().alive
        assert health(history).code == 2
        db.execute("PRAGMA max_page_count = 1000000").fetchall()
        site.settle()
        until(lambda: not history.status().trouble)
        assert [(alarm.path, alarm.state) for alarm in history.alarms()] == [("engine/recording", "returned")]
        assert [value - OTHER_LOADS_MW for _, value in history.samples(LOAD)] == [140, *range(100, 160)]


def test_a_reader_that_stops_halfway_holds_no_lock(site):
    site.add(*[140] * 3)
    with site.watching() as history, closing(sqlite3.connect(site.history, timeout=5)) as db:
        rows = history.rows(None, None, detail=True)
        next(rows)
        site.feed_and_settle(150)
        until(lambda: db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0))
        assert len(list(rows)) == 3


def test_a_history_that_is_damaged_inside_is_an_error_in_words(site):
    site.add(140, 150)
    site.backfill()
    with closing(sqlite3.connect(site.history)) as db:
        db.executescript("UPDATE outline SET data = x'00'")
    with pytest.raises(InputError, match="history.db: cannot be added to"):
        site.backfill()
    with History(site.history) as history, pytest.raises(InputError, match="history.db: cannot be read"):
        history.moment()
