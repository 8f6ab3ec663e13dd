"""Two operating points are the same only if all that they are made from is."""

import pickle
from dataclasses import replace

import pytest
from engines import hour
from gridtop import load_study
from gridtop.feeds.snapshot import Snapshot
from gridtop.grid.model.changes import Change, apply_changes
from gridtop.monitor.point_inputs import PointInputs, point_of


def inputs(name="five_bus", time=0, values=None, case_load_mw=100, sigma=5.0, change="load.2.p+=10"):
    study = load_study(name)
    case = apply_changes(load_study("five_bus").case, [Change("load.2.p", case_load_mw)])
    snapshot = Snapshot(hour(time), values or {"load.4.p": 80.0}, network=case)
    return PointInputs(study, snapshot, {"load.2.p": sigma}, (change,))


def test_inputs_that_are_read_again_or_sent_to_a_worker_share_one_point():
    assert point_of(inputs()) is point_of(inputs())
    sent = pickle.dumps(inputs())
    assert point_of(pickle.loads(sent)) is point_of(pickle.loads(sent))


@pytest.mark.parametrize(
    "difference",
    [
        {"name": "rts24"},
        {"time": 1},
        {"values": {"load.4.p": 81.0}},
        {"values": {"load.5.p": 80.0}},
        {"case_load_mw": 200},
        {"sigma": 6.0},
        {"change": "load.2.p+=11"},
    ],
    ids=str,
)
def test_any_difference_makes_another_point(difference):
    assert inputs(**difference) != inputs()


def test_a_corrected_case_or_sigma_is_not_served_from_the_cache():
    assert point_of(inputs()).network.buses.load_mw[1] == 110
    assert point_of(inputs(case_load_mw=200)).network.buses.load_mw[1] == 210
    assert point_of(replace(inputs(), learned={"load.2.p": 6.0})).learned == {"load.2.p": 6.0}
