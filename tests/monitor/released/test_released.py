"""A history that the first release made opens whole, for ever. If this fails, mend the code and not the file."""

import shutil
from pathlib import Path

import msgspec
import pytest
from engines import hour, leaves
from gridtop.metrics import NAMES
from gridtop.monitor.assess import assess_point, operating_point
from gridtop.monitor.history.reader import History


@pytest.fixture
def history(site):
    shutil.copy(Path(__file__).with_name("format-1.history"), site.history)
    with History(site.history) as opened:
        yield opened


def test_every_recorded_member_is_still_an_attribute(history):
    rows = list(history.rows(hour(1), None, detail=True))
    assert [row.time for row in rows] == [*map(hour, (48, 49, 50, 51))]
    assert {rows[1].whole[name]["status"] for name in NAMES} == {"ok"}
    for row in rows:
        typed = history.moment(row.time).assessment
        recorded, read = (
            dict(leaves(msgspec.json.decode(msgspec.json.encode(each)))) for each in (row.whole, typed)
        )
        assert recorded.items() <= read.items()


@pytest.mark.parametrize(("count", "load_mw"), [(48, 350), (49, 2600), (51, 2850)])
def test_its_studies_and_snapshots_still_give_its_power_flows(history, count, load_mw):
    moment = history.moment(hour(count))
    point = operating_point(moment.study, snapshot=moment.snapshot, learned=moment.learned)
    now, then = assess_point(moment.study, point, only="powerflow").powerflow, moment.assessment.powerflow
    assert then.load_mw == moment.headlines["powerflow/load_mw"] == pytest.approx(load_mw)
    assert [bus.vm for bus in then.buses.values()] == pytest.approx([bus.vm for bus in now.buses.values()])


def test_its_failures_alarms_and_journal_are_there(history):
    assert history.moment(hour(0)).detail_dropped
    assert history.headlines(hour(0))["powerflow/load_mw"] == pytest.approx(2400)
    assert history.moment(hour(50)).assessment.powerflow.status == "failed"
    assert history.moment().snapshot.held == ("branch.15-24.status",)
    assert {"held", "powerflow/load_mw"} <= {condition.path for condition in history.moment().conditions}
    assert ("acknowledged", "first operator") in [(alarm.state, alarm.user) for alarm in history.alarms()]
    assert ("shelved", "second operator") in [(entry.action, entry.user) for entry in history.journal()]
    assert history.status().state == "stopped"


def test_an_engine_can_add_to_it(history, site):
    site.hours = 52
    site.add(140)
    site.backfill()
    assert history.span()[:3] == (6, hour(0), hour(52))
