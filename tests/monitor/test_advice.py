import gridtop
import numpy as np
import pytest
from gridtop.feeds.simulated import SimulatedFeed
from gridtop.monitor.advice.advise import advise
from gridtop.monitor.assess import assess_point

# A lossless triangle: two thirds of what bus 1 sends to bus 3 takes the line 1-3, and one third of bus 2's.
TRIANGLE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 0 0 0 0 1 1 0 230 1 1.1 0.9; 3 2 300 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 300 0 999 -999 1 100 1 500 0; 2 0 0 999 -999 1 100 1 200 0; 3 0 0 999 -999 1 100 1 0 0];
mpc.branch = [1 2 0 0.001 0 0 0 0 0 0 1 -360 360; 2 3 0 0.001 0 0 0 0 0 0 1 -360 360; 1 3 0 0.001 0 170 0 0 0 0 1 -360 360];
"""


@pytest.fixture
def triangle(tmp_path):
    def study(tables="[contingencies]\nkinds = []"):
        (tmp_path / "t.m").write_text(TRIANGLE)
        (tmp_path / "t.toml").write_text(f'format = 1\ncase = "t.m"\n{tables}')
        return gridtop.load_study(tmp_path / "t.toml")

    return study


def advice_for(study, changes=None):
    return advise(gridtop.operating_point(study, changes))


def test_the_smallest_move_is_the_closed_form_one(triangle):
    advice = advice_for(triangle())
    assert advice.moved_mw == pytest.approx(3 * (200 - 170 * 0.999), abs=0.05)
    assert (advice.shed_mw, advice.remaining, len(advice.cleared)) == (0, (), 1)
    assert 0.998 < gridtop.assess(triangle(), advice.changes).powerflow.max_loading < 1


def test_load_is_shed_only_for_what_the_units_cannot_do(triangle):
    advice = advice_for(triangle(), {"gen.2.pmax": 60})
    assert advice.changes["gen.2.p"] == 60
    assert advice.shed_mw == pytest.approx(1.5 * (180 - 170 * 0.999), abs=0.05)


def test_an_overload_after_an_outage_is_cleared(triangle):
    component = '[[component]]\nname = "A"\ntrips = ["branch.1-2"]\nrate_per_year = 1\nrepair_hours = 1'
    advice = advice_for(triangle(component))
    assert advice.changes["gen.1.p"] == pytest.approx(170 * 0.999, abs=0.05)
    assert any("after A" in each for each in advice.cleared)


def test_what_cannot_be_cleared_is_named(triangle):
    alarm = '[contingencies]\nkinds = []\n[[alarm]]\nof = "olb/margin_mw"\nbelow = 1e9\npriority = "warning"'
    advice = advice_for(triangle(alarm))
    assert len(advice.remaining) == 1 and "load margin" in advice.remaining[0]
    assert advice.shed_mw == 0 and advice.moved_mw < 91


def test_a_healthy_grid_needs_none_and_an_unsolved_one_gets_none(triangle):
    assert advice_for(triangle(), {"branch.1-3.rating": 0}).changes == {}
    assert advice_for(gridtop.load_study("five_bus"), {"load.2.p": 5000}).status == "failed"


def test_the_demos_trip_is_cleared_in_ac_within_the_units_limits():
    study = gridtop.load_study("rts24")
    snapshot = SimulatedFeed(study).snapshot(69)
    advice = advise(gridtop.operating_point(study, snapshot=snapshot))
    after = assess_point(study, gridtop.operating_point(study, advice.changes, snapshot=snapshot))
    assert advice.remaining == () and advice.shed_mw == 0
    assert after.contingencies.unsolved == 0 and after.contingencies.max_loading < 1
    assert (
        after.olb.worst.margin_share > 0.01 and min(each.atc_mw for each in after.trm.transfers.values()) > 0
    )
    rows = [study.network.names.gen.row(key.split(".")[1]) for key in advice.changes]
    advised = np.array(list(advice.changes.values()))
    assert (study.network.gens.p_min_mw[rows] <= advised).all() and (
        advised <= study.network.gens.p_max_mw[rows]
    ).all()
