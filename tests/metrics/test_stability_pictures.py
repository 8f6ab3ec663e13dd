"""Contours and curves agree with the assessment, and parameters move as promised."""

import pickle

import gridtop
import numpy as np
import pytest
from gridtop.errors import InputError
from gridtop.grid.model.changes import Change
from gridtop.metrics.stability.composite import CompositeRisk
from gridtop.metrics.stability.contour import risk_maps
from gridtop.metrics.stability.curves import share_curves, swing_curves
from gridtop.metrics.stability.parameters import OperatingParameters
from gridtop.monitor.assess import operating_point
from stability_studies import event, nine_bus, point_of, stability, study_of


@pytest.fixture
def study(tmp_path):
    """Its name is its own, so no other test's simulations are reused."""
    text = nine_bus() + "[stability]\nthreshold = 0.01" + event(branch="8-9", clearing_cycles=12)
    return study_of(tmp_path, f"name = '{tmp_path.name}'" + text)


@pytest.fixture
def simulated(monkeypatch):
    """The points that contours simulate."""
    points, simulate = [], CompositeRisk.simulate
    monkeypatch.setattr(
        CompositeRisk, "simulate", lambda self, moves: points.append(moves) or simulate(self, moves)
    )
    return points


def test_a_map_from_curves_comes_at_once_and_matches_the_paper():
    (picture,) = risk_maps(operating_point(gridtop.load_study("navajo")))
    assert (picture.x.name, picture.y.name, picture.final) == ("P_WF", "P_NAV", True)
    assert picture.risk[0, 0] == 0 and picture.risk[-1, 0] == pytest.approx(1.3615, abs=3e-4)
    assert pickle.loads(pickle.dumps(picture)).limits["P_NAV"].deterministic == 1325


def test_a_simulated_map_starts_coarse_and_refines_only_where_the_risk_changes(study, simulated):
    pictures = list(dict.fromkeys(risk_maps(operating_point(study))))
    assert [(len(each.risk), each.final) for each in pictures] == [
        (5, False),
        (9, False),
        (17, False),
        (33, True),
    ]
    assert len(simulated) < 33 * 33 * 0.6
    last, composite = pictures[-1], CompositeRisk(operating_point(study))
    places = np.random.default_rng(1).integers(0, 33, (60, 2))
    moves = [{"P2": last.x.values[column], "P3": last.y.values[row]} for row, column in places]
    exact = [composite.risk(each, composite.simulate(each)) for each in moves]
    assert (np.searchsorted(last.levels, exact) == np.searchsorted(last.levels, last.risk[*places.T])).all()
    assert stability(
        study, {f"param.{name}": value for name, value in moves[0].items()}
    ).risk == pytest.approx(exact[0])


def test_a_move_within_the_plane_costs_no_simulation(study, simulated):
    *_, first = risk_maps(operating_point(study))
    simulated.clear()
    (second,) = risk_maps(operating_point(study, {"gen.2.p": 180}))
    assert not simulated and not second.earlier and second.x.present == 180
    assert np.array_equal(first.risk, second.risk)


def test_the_map_of_an_earlier_state_says_so_until_it_is_replaced(study):
    *_, before = risk_maps(operating_point(study))
    first, *_, last = risk_maps(operating_point(study, {"load.9.p": 160, "gen.2.p": 170}))
    assert first.earlier and not first.final and first.x.present == 170 and first.risk is before.risk
    assert last.final and not last.earlier and not np.array_equal(last.risk, before.risk)


def test_where_there_is_no_power_flow_the_map_has_no_number(tmp_path):
    text = nine_bus() + 'Load = { of = "load.9.p", range = [100, 900] }' + event(branch="8-9")
    picture = next(risk_maps(point_of(tmp_path, text), ("load", "P2")))
    assert np.isnan(picture.risk[:, -1]).all() and np.isfinite(picture.risk[:, 0]).all()


def test_a_study_with_one_parameter_is_told_what_a_contour_needs(tmp_path):
    text = nine_bus().replace("P3 =", "# P3 =") + event(branch="8-9")
    with pytest.raises(InputError, match="two parameters"):
        next(risk_maps(point_of(tmp_path, text)))


def test_share_curves_leave_zero_at_the_deterministic_limit(study):
    curves = share_curves(operating_point(study), "E", "P2")
    limit = stability(study).limits["P2"].deterministic
    assert np.array_equal(curves.shares[0] > 0, curves.axis.values > limit)
    assert (np.diff(curves.shares, axis=0) <= 0).all()


def test_swing_curves_show_the_slip_that_the_assessment_found(study):
    point = operating_point(study)
    lost, held = swing_curves(point, "E"), swing_curves(point, "E", position=0.5)
    assert lost.slipping == stability(study).events["E"].units and lost.degrees[0].max() > 360
    assert not held.slipping and np.ptp(held.degrees, axis=0).max() < 180
    assert not swing_curves(point, "E", "single_phase").slipping
    assert not swing_curves(point, "E", clearing_cycles=6).slipping


def test_a_sections_flow_moves_by_units_that_have_room_and_are_not_parameters(tmp_path):
    text = 'format = 1\ncase = "case24_ieee_rts"\n[parameter]\nUnit = { of = "gen.7:1.p" }\nOut = { of = "section.7-8" }'
    point = point_of(tmp_path, text, {"gen.7:2.p": 40})
    moved = point.changed([Change("param.Out", 40, "+=")])
    assert moved.parameter("Out") == pytest.approx(point.parameter("Out") + 40, abs=1e-3)
    rows = [point.network.names.gen.row(f"7:{unit}") for unit in (1, 2, 3)]
    assert moved.flow.gen_mw[rows] == pytest.approx([80, 70, 90], abs=0.01)


def test_a_shift_gets_past_the_point_where_one_side_runs_out_of_room():
    parameters = OperatingParameters(operating_point(gridtop.load_study("rts24")))
    for export_mw in range(-100, 100, 2):
        flow = parameters.flow_at({"Export_7": export_mw, "Export_1_2": -60})
        row = flow.network.names.branch.row("7-8")
        assert flow.branch_mva[row, 0].real == pytest.approx(export_mw, abs=0.1)


def test_a_flow_that_only_one_unit_drives_does_not_undo_that_units_move(tmp_path, study):
    text = nine_bus() + 'Out = { of = "section.2-8" }' + event(branch="8-9", clearing_cycles=12)
    limits = stability(study_of(tmp_path, text)).limits
    assert limits["P2"].deterministic == stability(study).limits["P2"].deterministic
    assert limits["Out"].deterministic == pytest.approx(limits["P2"].deterministic, abs=1)
    with pytest.raises(InputError, match="cannot be set apart"):
        next(risk_maps(point_of(tmp_path, text), ("P2", "Out")))


def test_moving_one_parameter_holds_the_others():
    point = operating_point(gridtop.load_study("rts24"))
    flow = OperatingParameters(point).flow_at({"Export_7": 200})
    moved = point.with_network(flow.network)
    assert moved.parameter("Export_7") == pytest.approx(200, abs=0.1)
    assert moved.parameter("Export_1_2") == pytest.approx(point.parameter("Export_1_2"), abs=0.1)
