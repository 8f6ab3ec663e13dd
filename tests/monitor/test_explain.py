import gridtop
import pytest
from gridtop.monitor.explain.explain import explain
from places import FAULT_CASES


def test_each_cause_is_worth_what_solving_it_alone_gives():
    study = gridtop.load_study("five_bus")
    causes = {"load.2.p": 146, "gen.3.p": 120, "branch.1-2.x": 0.17}
    found = explain(gridtop.operating_point(study), gridtop.operating_point(study, causes))
    account = found.accounts["load margin"]
    alone = {
        key: gridtop.assess(study, {key: value}).olb.margin_mw - account.before_mw
        for key, value in causes.items()
    }
    assert account.parts_mw == pytest.approx(alone, rel=0.02)
    assert abs(account.rest_mw) < 0.01
    assert list(found.moves) == ["gen.3.p", "load.2.p", "branch.1-2.x"]


def test_switching_comes_first_and_is_solved_exactly():
    study = gridtop.load_study("five_bus")
    after = gridtop.operating_point(study, {"load.2.p": 160, "branch.3-4.status": 0})
    found = explain(gridtop.operating_point(study), after)
    account = found.accounts["load margin"]
    tripped_mw = gridtop.assess(study, {"branch.3-4.status": 0}).olb.margin_mw
    assert next(iter(found.moves)) == "branch.3-4.status"
    assert account.parts_mw["branch.3-4.status"] == pytest.approx(tripped_mw - account.before_mw)
    both_mw = gridtop.assess(study, {"branch.3-4.status": 0, "load.2.p": 160}).olb.margin_mw
    assert account.after_mw == pytest.approx(both_mw)
    assert account.parts_mw["load.2.p"] == pytest.approx(both_mw - tripped_mw, rel=0.02)


def test_an_unsolved_snapshot_still_lists_its_moves():
    study = gridtop.load_study("five_bus")
    found = explain(gridtop.operating_point(study), gridtop.operating_point(study, {"load.2.p": 5000}))
    assert (list(found.moves), found.accounts) == (["load.2.p"], {}) and found.note


def test_a_device_that_moves_by_itself_is_a_cause_like_any_other():
    study = gridtop.load_study(FAULT_CASES.parent / "controls" / "shunt.raw")
    found = explain(gridtop.operating_point(study), gridtop.operating_point(study, {"load.3.q": 110}))
    move = found.moves["shunt.B3.q"]
    assert move.by_itself and not found.moves["load.B3.q"].by_itself and move.after > move.before == 60

    def margin_mw(shunt_mvar):
        """The mean under the two loads, since the shunt is worth less under the heavier."""
        changes = (
            {"load.3.q": load_mvar, "shunt.3.q": shunt_mvar} for load_mvar in found.moves["load.B3.q"][:2]
        )
        return sum(gridtop.assess(study, each).olb.collapse_margin_mw for each in changes) / 2

    held_mw, moved_mw = map(margin_mw, move[:2])
    assert found.accounts["margin to collapse"].parts_mw["shunt.B3.q"] == pytest.approx(
        moved_mw - held_mw, rel=0.02
    )


def test_a_device_that_a_switching_moves_is_not_counted_twice():
    study = gridtop.load_study(FAULT_CASES.parent / "controls" / "shunt.raw")
    found = explain(gridtop.operating_point(study), gridtop.operating_point(study, {"gen.4.status": 0}))
    account = found.accounts["load margin"]
    assert found.moves["shunt.B3.q"].by_itself
    assert list(account.parts_mw) == ["gen.B4.status"] and abs(account.rest_mw) < 0.01


def test_a_what_if_that_trips_a_unit_shows_no_move_of_the_others():
    study = gridtop.load_study("case39")
    before, after = (gridtop.operating_point(study, changes) for changes in (None, ["gen.30.status=0"]))
    assert list(explain(before, after).moves) == ["gen.30.status"]
