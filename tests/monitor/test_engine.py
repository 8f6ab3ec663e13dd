"""The order in which the engine works, and what it does with awkward feeds and workers."""

import shutil

import pytest
from engines import OTHER_LOADS_MW, InlinePool, hour, until
from gridtop import InputError
from gridtop.cases.studies.bundled_studies import BUNDLED
from gridtop.monitor.engine.pool import FinishedBatch
from gridtop.monitor.history.clock import to_stamp
from gridtop.monitor.history.reader import History


def loads(site):
    with History(site.history) as history:
        return [round(value - OTHER_LOADS_MW, 6) for _, value in history.samples("powerflow/load_mw")]


def test_an_engine_that_is_behind_takes_the_newest_first_and_fills_the_gaps_later(site):
    site.add(*range(100, 130))
    pool = InlinePool()
    with site.watching(pool=pool):
        assert pool.batches[0] == [to_stamp(hour(29))]
    assert loads(site) == list(range(100, 130))


def test_a_replay_starts_nearest_the_cursor(site):
    site.add(*range(100, 130))
    pool = InlinePool()
    engine = site.engine("replay", pool)
    engine.cursor = to_stamp(hour(11.8))
    assert engine.run().state == "finished"
    assert pool.batches[0] == [to_stamp(hour(12))]
    assert len(loads(site)) == 30


def test_a_second_backfill_adds_only_what_is_missing(site):
    site.add(140, 150)
    site.backfill()
    site.add(160)
    assert site.backfill().done == 1
    assert site.backfill(results=("contingencies",)).done == 3
    assert site.backfill().done == 0
    with History(site.history) as history:
        assessment = history.moment(hour(0)).assessment
    assert (assessment.powerflow.status, assessment.contingencies.status, assessment.olb) == (
        "ok",
        "ok",
        None,
    )


def test_a_corrected_row_is_assessed_again_and_not_doubled(site):
    site.add(140, 150, 160)
    with site.watching() as history:
        site.feed.write_text(site.feed.read_text().replace(",150", ",155.5"))
        until(lambda: history.moment(hour(1)).headlines.get("powerflow/load_mw") == 365.5)
        assert [entry.time for entry in history.journal() if entry.action == "revised"] == [hour(1)]
    assert loads(site) == [140, 155.5, 160]


def test_a_key_keeps_its_value_through_a_restart_on_a_feed_that_has_moved_on(site):
    site.add(100)
    with site.watching():
        pass
    site.feed.write_text("time,load.5.p\n")
    site.add(130)
    with site.watching() as history:
        assert history.moment().snapshot.values == {"load.2.p": 100, "load.5.p": 130}


def test_a_snapshot_that_cannot_be_applied_is_recorded_as_failed(site):
    site.feed.write_text("time,system.scale,system.load\n")
    site.add("0,100", "1,300")
    assert site.backfill().failed == {"powerflow": 1}
    with History(site.history) as history:
        assert "no load there to scale" in history.moment(hour(0)).assessment.powerflow.reason
        assert history.moment().assessment.powerflow.load_mw == pytest.approx(300)


def test_whole_cases_are_kept_with_their_snapshots(site, tmp_path):
    site.feed = tmp_path / "cases"
    site.feed.mkdir()
    text = (BUNDLED / "five_bus" / "five_bus.m").read_text()
    (site.feed / "grid_20200705_0000.m").write_text(text)
    (site.feed / "grid_20200705_0100.m").write_text(text.replace("140\t60", "120\t60"))
    site.backfill()
    assert site.backfill().done == 0
    shutil.rmtree(site.feed)
    assert loads(site) == [140, 120]
    with History(site.history) as history:
        assert history.moment().snapshot.network.buses.load_mw[1] == 120


class DeadlyPool(InlinePool):
    def submit(self, snapshots):
        if to_stamp(hour(2)) in [queued.time for queued in snapshots]:
            self.deliver(FinishedBatch(snapshots, None))
        else:
            super().submit(snapshots)


def test_a_snapshot_that_kills_its_workers_fails_alone_and_is_tried_again_next_time(site):
    site.add(*range(100, 108))
    assert site.backfill(pool=DeadlyPool()).failed == {"powerflow": 1}
    assert loads(site) == [100, 101, *range(103, 108)]
    assert site.backfill().done == 1
    assert loads(site) == list(range(100, 108))


def test_a_fatal_error_is_left_in_the_history_for_dashboards_to_show(site):
    with pytest.raises(InputError, match="holds no snapshot"):
        site.backfill()
    with History(site.history) as history:
        assert history.status().state == "failed"
        assert "holds no snapshot" in history.status().activity
