"""Adequacy against enumeration, closed forms and the linear programs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from adequacy_studies import grid_point, rts, two_area_answer
from gridtop.errors import InputError
from gridtop.metrics import assess_adequacy
from gridtop.metrics.adequacy.branch_flows import branch_flows
from gridtop.metrics.adequacy.curves import risk_curves
from gridtop.metrics.adequacy.metric import check_adequacy
from gridtop.metrics.adequacy.settings import Profile
from gridtop.metrics.adequacy.verify import linear_programs
from margin_studies import point_of, with_columns

UNITS = [(1, 100, 0.05), (1, 100, 0.05), (1, 60, 0.02), (2, 50, 0.1), (2, 30, 0.1)]
TIE = [(1, 2, 0.1, 70)]


def quietly(*_):
    pass


def line(name, branch, rate=2.0):
    return {"name": name, "trips": [branch], "rate_per_year": rate, "repair_hours": 43.8}


@pytest.mark.parametrize("seed", range(30))
def test_two_areas_give_the_enumerated_answer(tmp_path, seed):
    random = np.random.default_rng(seed)
    units = [(1 + k % 2, int(random.integers(2, 25)) * 10, random.uniform(0.005, 0.1)) for k in range(12)]
    loads = [round(random.uniform(0.3, 1.0) * sum(mw for at, mw, _ in units if at == bus)) for bus in (1, 2)]
    tie_mw = int(random.integers(1, 20)) * 10
    result = assess_adequacy(grid_point(tmp_path, loads, units, [(1, 2, 0.1, tie_mw)]))
    lolp, eue_mwh = two_area_answer(loads, units, tie_mw)
    assert result.composite.eue_mwh == pytest.approx(eue_mwh, rel=0.02)
    assert result.composite.lolp == pytest.approx(lolp, rel=0.05)
    assert sum(area.eue_mwh for area in result.areas.values()) == pytest.approx(result.composite.eue_mwh)


def test_the_area_behind_a_weak_tie_and_the_tie_are_named(tmp_path):
    result = assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE))
    assert (result.worst_area, result.worst_branch) == ("2", "1-2")
    assert result.areas["1"].lolp == pytest.approx(result.generation.lolp)
    assert result.areas["2"].lolp == pytest.approx(result.composite.lolp)
    assert result.branches["1-2"].eue_mwh == pytest.approx(result.transmission.eue_mwh)
    assert result.branches["1-2"].max_loading == pytest.approx(260 * 120 / 140 / 70)
    assert not result.caveats and not result.assumed


def test_a_small_case_is_verified_by_complete_enumeration_with_progress(tmp_path):
    heard = []
    result = assess_adequacy(
        grid_point(tmp_path, [20, 120], UNITS, TIE), lambda *step: heard.append(step[1:])
    )
    assert (result.lp.lolp, result.lp.eue_mwh) == pytest.approx(two_area_answer([20, 120], UNITS, 70))
    assert (result.lp.enumerated, result.lp.sampled, result.lp.eue_error_mwh) == (32, 0, 0)
    assert heard[0] == (0, 32) and heard[-1] == (32, 32)


def test_sampled_programs_are_within_their_error_bar_of_the_enumerated_answer(tmp_path):
    units = UNITS * 3
    point = grid_point(tmp_path, [400, 280], units, TIE)
    lp = linear_programs(point, assess_adequacy(point).generation, quietly, 600)
    lolp, eue_mwh = two_area_answer([400, 280], units, 70)
    assert abs(lp.eue_mwh - eue_mwh) < 3 * lp.eue_error_mwh < eue_mwh / 2
    assert abs(lp.lolp - lolp) < 3 * lp.lolp_error


@pytest.mark.parametrize("scale", [0.8, 0.6, 0.4])
def test_the_rts_is_within_ten_per_cent_of_the_linear_programs(scale):
    point = rts(scale)
    result = assess_adequacy(point)
    lp = linear_programs(point, result.generation, quietly, 400)
    assert result.composite.eue_mwh == pytest.approx(lp.eue_mwh, rel=0.1)
    assert abs(result.composite.eue_mwh - lp.eue_mwh) < 3 * lp.eue_error_mwh


def test_only_the_papers_seven_branches_can_overload_at_80_per_cent():
    overloading = {name for name, branch in assess_adequacy(rts()).branches.items() if branch.max_loading > 1}
    assert overloading == {"6-10", "7-8", "8-9", "8-10", "14-16", "16-17", "16-19"}


def test_an_outage_that_cuts_off_an_area_adds_its_chance_times_what_the_area_lacks(tmp_path):
    result = assess_adequacy(
        grid_point(tmp_path, [20, 120], UNITS, TIE, component=[line("Tie", "branch.1-2")])
    )
    chance, (intact, apart) = 0.01 / 1.01, (np.array(two_area_answer([20, 120], UNITS, mw)) for mw in (70, 0))
    assert (result.composite.lolp, result.composite.eue_mwh) == pytest.approx(
        intact + chance * (apart - intact), rel=1e-4
    )
    assert result.components == {"Tie": pytest.approx(chance * (apart - intact)[1], rel=1e-4)}


def test_an_outage_of_one_of_two_ties_leaves_the_others_rating(tmp_path):
    point = grid_point(tmp_path, [20, 120], UNITS, TIE * 2, component=[line("A", "branch.1-2:1")])
    (_, intact), (_, one) = (two_area_answer([20, 120], UNITS, mw) for mw in (140, 70))
    assert assess_adequacy(point).composite.eue_mwh == pytest.approx(intact + (one - intact) / 101)


@pytest.mark.parametrize("trips", ["bus.2", "bus.1", "gen.1:1"])
def test_outages_of_buses_and_of_firm_units_agree_with_the_programs(tmp_path, trips):
    units = [(1, 100, 0.0), *UNITS[1:]]
    result = assess_adequacy(
        grid_point(tmp_path, [90, 120], units, TIE, component=[line("C", trips)]), quietly
    )
    assert result.components["C"] > 0
    assert result.composite.eue_mwh == pytest.approx(result.lp.eue_mwh, rel=1e-4)


def test_a_unit_with_a_record_and_a_component_fails_only_once(tmp_path):
    alone = assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE))
    assert (
        assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE, component=[line("G", "gen.2:1")]))
        == alone
    )


def test_islands_do_not_share_reserve_and_dead_load_is_certainly_lost(tmp_path):
    apart = assess_adequacy(grid_point(tmp_path, [150, 45], UNITS, TIE, {"branch.1-2.status": 0}))
    assert (apart.composite.lolp, apart.composite.eue_mwh) == pytest.approx(
        two_area_answer([150, 45], UNITS, 0)
    )
    dead = assess_adequacy(grid_point(tmp_path, [150, 45], UNITS[:3], TIE, {"branch.1-2.status": 0}))
    assert (dead.composite.lolp, dead.areas["2"].eue_mwh, dead.worst_area) == (1, 45, "2")


def test_with_no_unit_running_all_load_is_lost_and_with_no_load_nothing_is_asked(tmp_path):
    dark = assess_adequacy(grid_point(tmp_path, [20, 120], UNITS, TIE, {"gen.*.status": 0}))
    assert (dark.generation.lolp, dark.generation.eue_mwh, dark.composite.eue_mwh) == (1, 140, 140)
    assert assess_adequacy(grid_point(tmp_path, [0, 0], UNITS, TIE)).status == "skipped"


def test_load_fed_only_by_a_negative_load_or_beyond_capacity_agrees_with_the_programs(tmp_path):
    ring = [(1, 2, 0.1, 70), (2, 3, 0.2, 25), (1, 3, 0.1, 30)]
    for loads in [150, 150, -90], [30, 400, 40]:
        result = assess_adequacy(grid_point(tmp_path, loads, UNITS, ring), quietly)
        assert result.transmission.eue_mwh > 0
        assert result.composite.eue_mwh == pytest.approx(result.lp.eue_mwh, rel=0.01)


def test_a_phase_shifter_moves_the_shedding_as_the_programs_say(tmp_path):
    point = grid_point(tmp_path, [20, 150], UNITS, [(1, 2, 0.1, 60)] * 2)
    shifted = with_columns(point.network, "branches", shift_degrees=np.array([0.0, 2.0]))
    result = assess_adequacy(point.with_network(shifted), quietly)
    assert result.composite.eue_mwh > 1.5 * assess_adequacy(point).composite.eue_mwh
    assert result.composite.eue_mwh == pytest.approx(result.lp.eue_mwh, rel=1e-3)


def test_a_unit_with_no_record_is_firm_at_its_present_pmax(tmp_path):
    records = [{"gen": "1", "outage_rate": 0.1}]
    point = grid_point(
        tmp_path, [0, 90], [(1, 100, 0), (2, 80, 0)], [(1, 2, 0.1, 0)], {"gen.2.pmax": 33.3}, unit=records
    )
    result = assess_adequacy(point)
    assert (result.composite.lolp, result.composite.eue_mwh) == pytest.approx((0.1, 5.67))
    assert not result.assumed and "no branch has a rating" in result.caveats[0]


def test_typical_rates_and_unlimited_units_are_marked_as_assumed():
    point = point_of("case9")
    unlimited = with_columns(point.network, "gens", p_max_mw=np.array([250, np.inf, 0]))
    result = assess_adequacy(point.with_network(unlimited))
    assert result.capacity_mw == 250 + 163
    assert "no unit records" in result.assumed[0] and "no finite Pmax (1)" in result.assumed[1]


def test_a_placeholder_pmax_is_marked_as_assumed():
    point = point_of("case9")
    unset = with_columns(point.network, "gens", p_max_mw=np.array([250, 9999.0, 9999.0]))
    assert "Pmax of 9999 MW (2)" in assess_adequacy(point.with_network(unset)).assumed[-1]


@pytest.mark.parametrize("hours", [0.1, 4, 1e4])
def test_a_lead_time_gives_the_markov_chance_of_being_down(tmp_path, hours):
    point = grid_point(tmp_path, [0, 50], [(1, 100, 0.04)], TIE, adequacy={"lead_hours": hours})
    result, repair = assess_adequacy(point), 1 / 50
    failure = repair * 0.04 / 0.96
    assert result.generation.lolp == pytest.approx(0.04 * (1 - math.exp(-(failure + repair) * hours)))
    assert "repair_hours" in result.assumed[0]


def test_annual_indices_weigh_each_load_by_its_time_and_ignore_the_lead_time():
    half_hours = Profile((0, 1800, 3600, 1e6), (2850,) * 4, (1, 1, 1, 12))
    annual = assess_adequacy(rts(profile=half_hours, lead_hours=1)).annual
    assert (annual.hours, annual.lole_hours, annual.lole_days) == pytest.approx(
        (2, 0.169156, 0.169156), rel=1e-5
    )


@pytest.mark.parametrize(
    ("records", "words"),
    [
        ([{"gen": 7, "outage_rate": 0.1}], "unit 7: there is no generator"),
        ([{"gen": 1, "outage_rate": 0.1}, {"gen": "1:1", "outage_rate": 0.1}], "two records"),
        ([{"gen": 1, "outage_rate": 0.6, "derated_rate": 0.6, "derated_mw": 5}], "more than 1"),
        ([{"gen": 1, "outage_rate": 0.1, "derated_rate": 0.1}], "needs derated_mw"),
    ],
)
def test_a_bad_unit_record_is_refused_by_name(records, words):
    point = point_of("case9", unit=records)
    with pytest.raises(InputError, match=words):
        check_adequacy(point.settings, point.network)


def test_a_result_does_not_depend_on_what_was_assessed_before():
    first = assess_adequacy(rts(0.5))
    assess_adequacy(point_of("case30"))
    assert assess_adequacy(rts(0.5)) == first


def test_the_curves_pass_through_the_assessments_of_scaled_loads():
    point = rts(components=False)
    *_, curves = risk_curves(point)
    load_mw = curves.composite.load_mw[40]
    scaled = assess_adequacy(rts(components=False, changes={"system.load": load_mw}))
    assert curves.generation.lolp[40] == pytest.approx(scaled.generation.lolp)
    assert curves.composite.eue_mwh[40] == pytest.approx(scaled.composite.eue_mwh)
    assert (curves.composite.lolp >= curves.generation.lolp).all() and list(curves.areas) == list(
        scaled.areas
    )


def test_a_shedding_table_pairs_the_sending_units_with_the_load_behind_the_branch():
    flows = branch_flows(rts(), "6-10")
    assert (flows.table[0].load_bus, flows.table[0].area, flows.table[0].shed_mw) == ("6", "Central", 136)
    assert flows.ends[flows.side] == "10" and np.diff([row.factor for row in flows.table]).max() < 1e-9
    point = rts()
    opened = replace(point, network=with_columns(point.network, "branches", on=np.arange(38) > 0))
    with pytest.raises(InputError, match="out of service"):
        branch_flows(opened, "1-2")
